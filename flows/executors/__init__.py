"""Where the forecasts are computed: on this machine's cores, or on a Dask cluster."""
