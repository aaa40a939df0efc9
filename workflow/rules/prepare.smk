rule mesh:
    input:
        stamp("mesh"),
    output:
        layout.MESH,
    log:
        "logs/mesh.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("mesh")


rule check:
    """Every solve waits for it, as an ancient input: a study that passes again invalidates nothing."""
    input:
        stamp("study"),
        layout.MESH,
    output:
        layout.NOTES,
    log:
        "logs/check.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("check")


rule partition:
    input:
        stamp("partition"),
        layout.MESH,
        ancient(layout.NOTES),
    output:
        layout.PARTITION,
    log:
        "logs/partition.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("partition")
