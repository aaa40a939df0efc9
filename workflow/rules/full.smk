UNJOINED = str(Path(layout.UNJOINED).parent)


rule full_solution:
    input:
        fingerprint("hf/{label}"),
        layout.MESH,
        [layout.PARTITION, *shares("hf")] if SETTINGS.spreads_solves else [],
    output:
        temp(directory(UNJOINED)) if SETTINGS.spreads_solves else layout.OF_FULL,
    log:
        "logs/full_solution.{label}.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("full_solution", "label")


if SETTINGS.spreads_solves:

    rule join_solution:
        input:
            fingerprint("hf/{label}"),
            layout.PARTITION,
            UNJOINED,
        output:
            layout.OF_FULL,
        log:
            "logs/join_solution.{label}.log",
        localrule: True
        conda:
            "../../envs/bladerom.yaml"
        resources:
            **RESOURCES,
        shell:
            command("join_solution", "label")


rule full_life:
    input:
        fingerprint("life"),
        layout.FULL,
    output:
        layout.OF_FULL_LIFE,
    log:
        "logs/full_life.{label}.log",
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("full_life", "label")
