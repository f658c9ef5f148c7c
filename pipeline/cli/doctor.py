from pipeline.errors import InputError


def command() -> None:
    """Checks the models, codecs and GStreamer, and prints the command that mends what is missing."""
    from pipeline.jobs.doctor import examine

    broken = []
    for finding in examine():
        verdict = "ok" if finding.remedy is None else "missing" if finding.optional else "BROKEN"
        print(f"{verdict:8}{finding.part}: {finding.detail}", flush=True)
        if finding.remedy:
            print(f"{'':8}to mend: {finding.remedy}")
            broken += [] if finding.optional else [finding.part]
    if broken:
        raise InputError(f"this install cannot run, because of its {' and '.join(broken)}; use the commands above")
