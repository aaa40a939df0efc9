rule mesh:
    input:
        fingerprint("mesh"),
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
    """No solve takes its output, or any change would rerun them all; and Snakemake overlooks the changes
    behind an `ancient` input. A full solution that starts before it checks the study itself."""
    input:
        fingerprint("study"),
        layout.MESH,
    output:
        layout.NOTES,
    log:
        "logs/check.log",
    priority: 1
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("check")


rule partition:
    input:
        fingerprint("partition"),
        layout.MESH,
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


rule shares:
    """It has the inputs of the solution or the prediction that takes it, and so makes neither run again."""
    input:
        fingerprint("{kind}/{label}"),
        layout.MESH,
        layout.PARTITION,
    output:
        layout.SHARES,
    log:
        "logs/shares.{kind}.{label}.log",
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("shares", "kind", "label")
