"""Masks over days, written as a picture: `x` is a day that is picked, and `.` one that is not."""

import numpy as np


def days(picture):
    return np.array([letter == "x" for letter in picture])


def picture(mask):
    return "".join("x" if is_picked else "." for is_picked in mask)
