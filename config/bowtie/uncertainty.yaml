# The bow tie under a hot spot that is known only roughly.
# Units: mm, tonne, s, MPa, degrees Celsius, rad/s.
mesh: bowtie.msh    # 14,577 dofs. For 79,488: {file: bowtie.geo, size: 1.25, order: 2}

materials:
  # Illustrative values in the range of a nickel single crystal: not data for design.
  - region: body
    law: evp
    density: 8.6e-9
    reference_temperature: 20
    temperature: [20, 400, 700, 900, 1100]
    y1111: [250000, 236000, 222000, 210000, 194000]
    y1122: [160000, 154000, 149000, 145000, 140000]
    y1212: [130000, 118000, 107000, 98000, 88000]
    expansion: [11.5e-6, 12.6e-6, 13.5e-6, 14.4e-6, 15.8e-6]
    R0: [420, 380, 250, 120, 40]
    C: [150000, 140000, 110000, 70000, 30000]
    D: [400, 400, 450, 500, 600]
    K: [150, 200, 400, 550, 500]
    m: [12, 11, 8, 6, 5]

fixed:
  - {region: root, components: [x, y, z]}

fields:
  cold: 20
  peak: 880
  hot: 20 + peak * exp(-((x - 4)**2 + (y - 30)**2 + (z - 5)**2) / 72)
  pull: -60 * (1 + x / 60)

computations:
  nominal:
    times: {end: 50, steps: 50}
    temperature: {times: [0, 25, 50], fields: [cold, hot, cold]}
    rotation: {point: [0, -200, 0], axis: [1, 0, 0], times: [0, 25, 50], speed: [0, 1500, 0]}
    pressure:
      - {region: tip, field: pull, times: [0, 15, 35, 50], factor: [0, 1, 1, 0]}

offline: [nominal]

uncertainty:
  computation: nominal
  draws: 1000
  seed: 0
  pilot: 100
  batch: 450
  perturbation: {field: hot, size: 0.02, relative: true, correlation_length: 10}
  parameters:
    peak: {normal: [880, 10]}
  verify: 20    # also solve this many draws in full, to report the true error

p_limit: 0.009

control:
  mode: indicator
  quantities: [p, stress]
  threshold: 0.08
