import typer

from ccde_sim.cli import options, shell


def verify(folder: options.Folder) -> None:
    """Decode a captured run again, with galois alone."""
    from ccde_sim.audit import verdict

    found = verdict.verify(folder)
    if found.faults:
        shell.show(f"FAILED: {fault}" for fault in found.faults)
        raise typer.Exit(shell.FAILED)
    shell.show(
        [
            f"Each of {found.frames:,} frames lay within its sender's knowledge.",
            f"Each of {found.clients:,} clients decoded the original from what it received.",
            "The counts match the summary, and no sum-rate is below its min_sum_rate.",
        ]
    )
