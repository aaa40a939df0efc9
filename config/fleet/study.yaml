# Four engines with a disc in Haynes 282, each on its own recorded flights. It needs the extra gmsh.
# make_records.py makes the records up; `bladerom init` has run it. Run it with --flights 31 for another day.
mesh: {file: disc.geo, size: 6, order: 2}
units: {length: mm, stress: MPa, time: s, temperature: degC}

materials:
  - {alloy: haynes_282, fatigue: {mean_stress: swt}}

cyclic_symmetry: {sectors: 60, regions: [left, right], point: [0, 0, 0], axis: [1, 0, 0]}
fixed:
  - {region: middle, components: [x]}

fields:
  # Steady temperatures, and the seconds in which the metal follows: the bore is slower than the rim.
  cold: 20
  s: min(hypot(y, z) / 150, 1)**2
  idle: 300 + 100 * s
  cruise: 470 + 140 * s
  takeoff: 510 + 170 * s
  limit: 570 + 220 * s
  slowness: 120 - 100 * s
  # The pull of the blades at the rated speed.
  blades: -60

computations:
  recorded:
    records: {files: logs/engine_01/*.csv, time: time}
    rotation: {point: [0, 0, 0], axis: [1, 0, 0], speed: {channel: N2, scale: 205 rpm}}
    pressure: [{region: rim, field: blades, factor: {channel: N2, scale: 0.01, power: 2}}]
    temperature: {channel: EGT, values: [15, 415, 635, 775, 955], fields: [cold, idle, cruise, takeoff, limit],
                  lag: slowness}
  hop: &hop
    times: [30, 60, 300, 310, 320, 345, 365, 380, 392, 402, 410, 416, 420, 440, 470, 500, 505, 512, 525, 550, 600,
            1200, 2500, 2550, 2600, 2700, 3000, 3150, 3300]
    temperature: {times: &corners [0, 60, 300, 420, 500, 600, 2500, 2700, 3000, 3300],
                  fields: [cold, idle, idle, takeoff, takeoff, cruise, cruise, idle, idle, cold]}
    rotation:
      point: [0, 0, 0]
      axis: [1, 0, 0]
      times: &throttle [0, 60, 300, 320, 500, 600, 2500, 2700, 3000, 3300]
      speed: [0, 11300 rpm, 11300 rpm, 20100 rpm, 20100 rpm, 18500 rpm, 18500 rpm, 12300 rpm, 11300 rpm, 0]
    pressure:
      - {region: rim, field: blades, times: *throttle, factor: [0, 0.3, 0.3, 0.96, 0.96, 0.81, 0.81, 0.36, 0.3, 0]}
  hot_day:
    <<: *hop
    temperature: {times: *corners, fields: [cold, idle, idle, limit, limit, cruise, cruise, idle, idle, cold]}
  airline: {mix: {hop: 0.9, hot_day: 0.1}}

offline: [hop]
fleet: {computation: recorded, engines: logs/*, future: airline}
control: {threshold: 0.05}
