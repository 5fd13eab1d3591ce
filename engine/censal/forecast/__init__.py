"""The forecast: all the evidence on some areas, and one answer in which everything agrees."""

from censal.forecast.backtest import backtest_forecast
from censal.forecast.model import ForecastModel
from censal.forecast.projection import forecast_population
from censal.forecast.refit import fit_forecast_model

__all__ = ["ForecastModel", "backtest_forecast", "fit_forecast_model", "forecast_population"]
