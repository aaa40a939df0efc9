computations:
  learnt:
    pressure:
    - factor:
      - 0
      - 1
      - 1
      - 0
      field: pull
      region: tip
      times:
      - 0
      - 12
      - 28
      - 40
    rotation:
      axis:
      - 1
      - 0
      - 0
      point:
      - 0
      - -200
      - 0
      speed:
      - 0
      - 1500
      - 0
      times:
      - 0
      - 20
      - 40
    temperature:
      fields:
      - cold
      - hot
      - cold
      times:
      - 0
      - 20
      - 40
    times:
      end: 40
      steps: 10
  new:
    pressure:
    - factor:
      - 0
      - 1
      - 1
      - 0
      field: pull
      region: tip
      times:
      - 0
      - 12
      - 28
      - 40
    rotation:
      axis:
      - 1
      - 0
      - 0
      point:
      - 0
      - -200
      - 0
      speed:
      - 0
      - 1500
      - 0
      times:
      - 0
      - 20
      - 40
    temperature:
      fields:
      - cold
      - moved
      - cold
      times:
      - 0
      - 20
      - 40
    times:
      end: 40
      steps: 10
control:
  mode: indicator
  threshold: 0.1
enrichment: inline
fields:
  cold: 20
  hot: 20 + 880 * exp(-((x - 8)**2 + (y - 20)**2 + (z - 4)**2) / 72)
  moved: 20 + 880 * exp(-((x - 7)**2 + (y - 19)**2 + (z - 4)**2) / 60)
  pull: -120
fixed:
- components:
  - x
  - y
  - z
  region: root
materials:
- C:
  - 150000
  - 140000
  - 110000
  - 70000
  - 30000
  D:
  - 400
  - 400
  - 450
  - 500
  - 600
  K:
  - 150
  - 200
  - 400
  - 550
  - 500
  R0:
  - 420
  - 380
  - 250
  - 120
  - 40
  density: 8.6e-09
  expansion:
  - 1.15e-05
  - 1.26e-05
  - 1.35e-05
  - 1.44e-05
  - 1.58e-05
  law: evp
  m:
  - 12
  - 11
  - 8
  - 6
  - 5
  reference_temperature: 20
  temperature:
  - 20
  - 400
  - 700
  - 900
  - 1100
  y1111:
  - 250000
  - 236000
  - 222000
  - 210000
  - 194000
  y1122:
  - 160000
  - 154000
  - 149000
  - 145000
  - 140000
  y1212:
  - 130000
  - 118000
  - 107000
  - 98000
  - 88000
mesh: bar.inp
offline:
- learnt
online:
- new
regions:
  high:
    box:
    - - 0
      - 20
      - 0
    - - 10
      - 40
      - 5
  low:
    box:
    - - 0
      - 0
      - 0
    - - 10
      - 20
      - 5
  root:
    plane:
      normal:
      - 0
      - 1
      - 0
      point:
      - 0
      - 0
      - 0
  tip:
    plane:
      normal:
      - 0
      - 1
      - 0
      point:
      - 0
      - 40
      - 0
subdomains:
- low
- high
verify: true
