"""``python -m proofs``: regenerate the ledger and the derivations, or check that they are current."""

from pathlib import Path

import click

from proofs import ledger, tables
from proofs.claim import FALSE, EvidenceError

ROOT = Path(__file__).resolve().parents[1]


def _full_tables() -> bool:
    claims = [tables.table_1(tables.FULL), tables.table_2(tables.FULL)]
    click.echo(ledger.sections(claims).encode())
    return all(claim.verdict != FALSE for claim in claims)


def _refresh(write: bool) -> bool:
    fine = True
    for name, text in ledger.generated().items():
        path = ROOT / name
        if path.is_file() and path.read_text("utf-8", "replace") == text:
            click.echo(f"{name}: current")
        elif write:
            path.parent.mkdir(exist_ok=True)
            path.write_text(text, "utf-8", newline="\n")
            click.echo(f"{name}: written")
        else:
            click.echo(f"{name}: out of date. Run `python -m proofs` and commit the result.")
            fine = False
    return fine


@click.command()
@click.option("--check", is_flag=True, help="Write nothing, and exit with 1 if a generated file is out of date.")
@click.option("--full", is_flag=True, help="Print the paper's two tables with all six rows, and write nothing.")
def main(check: bool, full: bool) -> None:
    """Check the paper of Gute and Li, and write the generated pages and proofs/derivation.tex."""
    try:
        outcomes = [_refresh(not check) if check or not full else True, _full_tables() if full else True]
    except EvidenceError as error:
        raise click.ClickException(str(error)) from None
    raise SystemExit(0 if all(outcomes) else 1)


if __name__ == "__main__":
    main()
