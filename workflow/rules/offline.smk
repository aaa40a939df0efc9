rule snapshots:
    input:
        layout.FULL,
        layout.PARTITION,
    output:
        layout.SNAPSHOTS,
    log:
        "logs/snapshots.{label}.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("snapshots", "label")


rule pod:
    input:
        fingerprint("pod"),
        shares("hf", SETTINGS.offline),
        expand(layout.SNAPSHOTS, label=SETTINGS.offline),
    output:
        layout.POD,
    log:
        "logs/pod.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("pod")


rule dual_pod:
    input:
        fingerprint("dual_pod"),
        shares("hf", SETTINGS.offline),
        expand(layout.SNAPSHOTS, label=SETTINGS.offline),
    output:
        layout.DUAL_POD,
    log:
        "logs/dual_pod.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("dual_pod")


rule cubature:
    input:
        fingerprint("cubature"),
        layout.POD,
        layout.DUAL_POD,
    output:
        layout.CUBATURE,
    log:
        "logs/cubature.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("cubature")


rule gappy:
    input:
        layout.DUAL_POD,
    output:
        layout.GAPPY,
    log:
        "logs/gappy.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("gappy")


rule calibration:
    input:
        fingerprint("calibration"),
        expand(layout.SNAPSHOTS, label=SETTINGS.offline),
        layout.POD,
        layout.DUAL_POD,
        layout.CUBATURE,
        layout.GAPPY,
    output:
        layout.MODEL,
        layout.CALIBRATION,
    log:
        "logs/calibration.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("calibration")
