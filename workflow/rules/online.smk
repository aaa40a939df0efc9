checkpoint segment:
    input:
        fingerprint("online/{label}"),
        shares("online"),
        layout.MODEL,
        after_enrichment,
    output:
        state=layout.SEGMENT,
        fields=layout.SEGMENT_FIELDS,
    log:
        "logs/segment.{label}.{k}.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("segment", "label", "k")


rule enrich:
    input:
        layout.SEGMENT,
    output:
        layout.ENRICHED_STATE,
    log:
        "logs/enrich.{label}.{k}.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("enrich", "label", "k")


rule update:
    input:
        layout.ENRICHED_STATE,
        layout.MODEL,
        after_enrichment,
    output:
        layout.UPDATED_MODEL,
    log:
        "logs/update.{label}.{k}.log",
    conda:
        "../../envs/bladerom.yaml"
    threads: estimated_threads
    resources:
        **RESOURCES,
    shell:
        command("update", "label", "k")


rule fields:
    input:
        fingerprint("fields"),
        all_segments,
    output:
        layout.FIELDS,
        layout.FIELDS_XDMF,
        layout.PREDICTED_LIFE if SETTINGS.has_life and not SETTINGS.refined else [],
    log:
        "logs/fields.{label}.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("fields", "label")


rule tables:
    """The only rule that sees both a prediction and its full solution."""
    input:
        fingerprint("history"),
        layout.FIELDS,
        layout.CALIBRATION,
        reference,
        all_segments,
    output:
        layout.HISTORY,
        layout.SUBDOMAINS,
        layout.PROBES,
        layout.CYCLES,
        layout.ONLINE_SUMMARY,
    log:
        "logs/tables.{label}.log",
    localrule: True
    conda:
        "../../envs/bladerom.yaml"
    resources:
        **RESOURCES,
    shell:
        command("tables", "label")
