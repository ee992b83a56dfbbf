"""What the cells of any table mean: its header, its dates, its numbers and its remarks."""
