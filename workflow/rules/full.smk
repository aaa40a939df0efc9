rule full_solution:
    input:
        stamp("hf/{label}"),
        layout.MESH,
        ancient(layout.NOTES),
        layout.PARTITION if FULL_RANKS > 1 else [],
    output:
        layout.FULL,
        layout.FULL_XDMF,
    log:
        "logs/full_solution.{label}.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: ALL_CORES
    resources:
        **processes(FULL_RANKS),
    shell:
        command("full_solution", "label")
