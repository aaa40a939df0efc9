# Flights are solved and predicted by the rules of any computation. An engine's `label` is its name.


rule flight_table:
    input:
        layout.LIFE if SETTINGS.has_life else layout.FIELDS,
    output:
        layout.FLIGHTS,
    log:
        "logs/flight_table.{label}.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("flight_table", "label")


rule full_flight_table:
    input:
        layout.FULL_LIFE if SETTINGS.has_life else layout.FULL,
    output:
        layout.FULL_FLIGHTS,
    log:
        "logs/full_flight_table.{label}.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("full_flight_table", "label")


rule engine:
    input:
        fingerprint("engine/{label}"),
        fingerprint("fleet"),
        layout.MESH,
        layout.PARTITION,
        layout.MODEL if SETTINGS.offline else [],
    output:
        layout.ENGINE,
        layout.ENGINE_FLIGHTS,
    log:
        "logs/engine.{label}.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("engine", "label")


rule fleet_table:
    input:
        fingerprint("study"),
        expand(layout.ENGINE, label=ENGINES),
    output:
        layout.FLEET,
        layout.FLEET_SUMMARY,
    log:
        "logs/fleet_table.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("fleet_table")
