"""The `censal` command. Each command imports what it needs, so that `--help` is quick."""

import typer

from censal_service.cli import admin, forecast, run, serve

app = typer.Typer(
    help="Population projections and estimates.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(serve.serve)
app.command()(serve.worker)
app.command()(forecast.forecast)
app.command()(run.run)
app.command()(run.example)
app.add_typer(admin.keys, name="keys")
app.command()(admin.backup)
app.command()(admin.prune)
app.command()(serve.openapi)
