"""The forecast step: refit each book's models where due, and compute VaR, ES and the stressed figures."""
