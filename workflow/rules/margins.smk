if SETTINGS.margins:

    rule margins:
        input:
            fingerprint("margins"),
            layout.PARTITION,
            expand(
                [layout.LIFE, layout.MODEL] if SETTINGS.offline else layout.FULL_LIFE,
                label=SETTINGS.margins.computation,
            ),
        output:
            layout.MARGINS,
        log:
            "logs/margins.log",
        conda:
            "../../envs/bladerom.yaml"
        threads: estimated_threads
        resources:
            **RESOURCES,
        shell:
            command("margins")
