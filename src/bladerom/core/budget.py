"""The error budget: how `control.threshold` is spent, and every other constant that steers a prediction.

Unless it says otherwise, a tolerance is a fraction of the threshold. Each constant has one of three marks:

    Derived     follows from the argument that is given.
    Cited       comes from the source that is named.
    Tuned       was chosen by trial. The benchmark that is named judges it: run that one after a change.
"""

# ---- Audits of single steps

# Tuned on `reliability`. The steps before an audit stand if their estimated error is within the first. The
# interval between audits aims at the second. A corrected step may use the third; the rest is for what it
# leaves.
STEP_ACCEPTED, STEP_AIMED, STEP_CORRECTED = 0.65, 0.45, 0.2
# Tuned on `reliability`. Newton corrections in one audit, and by how much the linear solve of the first and
# of later ones cuts the residual. Soft plastic zones need the finer one.
MOST_CORRECTIONS, FIRST_FORCING, LATER_FORCING = 3, 0.2, 0.05
# Tuned on `reliability`. The residual hardly shows smooth errors, so a correction is never credited with a
# better rate than the first. The first correction may find only half the flow of a soft zone.
BEST_RATE, BEST_FIRST_RATE_OF_P = 0.12, 0.5
# Tuned on `reliability`. A load this far from all learnt ones is unfamiliar. It is small, since at a low load
# a faint hot spot can stress a weak component by hundreds of times its own size.
FAMILIAR_LOAD = 0.002
# Tuned on `reliability`. The most steps between audits in the first cycle, and the most cycles after it.
FAMILIAR_INTERVAL, UNFAMILIAR_INTERVAL, MOST_CYCLES_BETWEEN_AUDITS = 20, 8, 5
# Tuned on `speed`. An enrichment costs about so many elastic solves, and spares this fraction of later
# audits.
ENRICHMENT_COST, SPARED_AUDITS = 40, 0.25
# Tuned on `reliability`. After this many enrichments in a row, learning evidently does not help.
MOST_ENRICHMENTS_IN_A_ROW = 5
# Tuned on `cycles`. From so many cycles on, they are audited whole: a first one in full is then repaid.
MANY_CYCLES = 10

# ---- Cycle jumps

# Tuned on `life`. The error of one jump: what its length aims at, and what takes it back.
JUMP_AIMED, JUMP_ACCEPTED = 0.15, 0.35
# Tuned on `real_alloy`. An error in the life counts this much more: while stress relaxes, all have one sign.
JUMP_LIFE_WEIGHT = 2
# Tuned on `life`. How closely a jump's equation is solved. That leaves about twice as much in a cycle's
# outputs.
JUMP_EQUATION = 0.04
# Derived. Over a jump, interpolating a parabola errs by a twelfth of what extrapolating the jump before does.
# The jump's own formula adds about twice as much again.
INTERPOLATION_OVER_EXTRAPOLATION = 0.25
# Tuned on `life`. A jump multiplies the cycles done by at most the last, and at first by the first. From one
# jump to the next, the logarithm of that ratio changes by a factor between the two bounds.
FIRST_JUMP_RATIO, LONGEST_JUMP_RATIO, JUMP_FACTOR_BOUNDS = 2.0, 2.5, (0.3, 1.5)
# Tuned on `life`, where a material softens: a flow that speeds up multiplies earlier errors by at most this.
MOST_ACCELERATION = 3.0
# Tuned on `life`. Anderson's method: the iterates that it remembers, and the trial cycles that it may take.
ANDERSON_MEMORY, MOST_TRIAL_CYCLES = 30, 150
# Tuned on `real_alloy`. Of a jump's tolerance: that of the points' own problems, and the last step of the
# iteration.
LOCAL_IN_A_JUMP, JUMP_STEP = 0.1, 0.3
# Tuned on `real_alloy`. While p is small, that tolerance is of this multiple of its root mean square.
P_IN_A_JUMP = 4
# Derived. Newton's noise in a cycle is multiplied by the jump's length, and must stay far under its
# tolerance.
NEWTON_IN_A_JUMP = 0.05
# Tuned on `real_alloy`. The shortest jumps of the full model take about so many trial cycles.
SHORTEST_FULL_JUMP = 5
# Derived. A full solution that jumps serves as a reference for the default threshold, of four times this.
FULL_THRESHOLD = 0.05
# Derived. A job is saved only between increments, so those that skip nothing have at most so many cycles.
MOST_STEPPED_CYCLES = 250
# Derived. Skipped cycles are added in pieces of this ratio: the midpoint rule then errs by 0.2% on 1 / n².
SKIPPED_PIECE_RATIO = 1.1
# Derived. A hundredth of an elastic strain. The p of a part that hardly yields is judged against it.
NEGLIGIBLE_P = 1e-5

# ---- Audits of whole cycles

# Tuned on `life` and `real_alloy`. What learning a cycle's corrections may still change in its life and in p,
# and the error that an audited step may have before its correction.
CYCLE_LIFE, CYCLE_P, CYCLE_STEP = 0.3, 0.3, 0.65
# Tuned on `real_alloy`. A mechanism with less of the critical point's damage gets no audit of its own.
MINOR_MECHANISM = 0.2
# Tuned on `life`. Rounds of audits of one cycle.
MOST_AUDIT_ROUNDS = 4
# Tuned on `real_alloy`. The modes hold a cycle's elastic strain to these, in L² and at every point, since a
# life may end in a notch that the norm does not see.
MODES_IN_NORM, MODES_AT_A_POINT = 0.01, 0.1
# Tuned on `real_alloy`. Of those: how finely a full cycle is learnt, and an audit's correction. One that is
# not learnt changes nothing, which would pass for convergence.
STEPS_LEARNT, CORRECTIONS_LEARNT = 0.3, 0.01
# Tuned on `real_alloy`. The cubature's error, within the bounds that rounding and stability set.
CUBATURE, CUBATURE_BOUNDS = 0.06, (1e-6, 5e-3)
# Tuned on `real_alloy`. How finely the basis holds a round's stresses, and earlier ones.
STRESSES_LEARNT, STRESSES_KEPT = 1e-5, 1e-3
# Derived. The integrals are rounded to about 1e-13, which a fit of this rank multiplies to under Newton's
# noise.
CONTROL_VARIATES_RANK = 1e-6
# Tuned on `life`. The modes hold so many of the last audited cycles. They are compressed after this growth.
REMEMBERED_CYCLES, GROWTH_BEFORE_COMPRESSION = 3, 1.25
# Derived. The cubature's error is relative to all its stresses. Many count as only the so many of one round
# of audits, or they would drown the next round's.
STRESSES_OF_A_ROUND = 4
# Derived. Of the stress: Newton's noise must stay far under what one cycle changes, about 1e-4 after 10,000.
NEWTON_IN_A_CYCLE = 1e-6
# Derived, from the slopes of rupture and fatigue curves: the power of the stress that damage typically
# follows.
DAMAGE_EXPONENT = 6
# Tuned on `real_alloy`. In full steps: the laws at every point for one step, and learning a round of audits.
# A call of the laws costs as much as so many more points.
REPLAY_COST, LEARNING_COST, CALL_COST = 0.3, 5, 600
# Derived. The shortest run with jumps solves some twenty cycles in full. A fifth of that may be lost to
# reduction.
MOST_LOST_CYCLES = 4
# Tuned on `real_alloy`. The full model seldom needs shorter jumps than this.
USUAL_JUMP_RATIO = 1.3
# Tuned on `speed`. A reduced tangent is kept while an iteration cuts the residual to this, for so many at
# most.
SLOWEST_CHORD_RATE, MOST_CHORDS = 0.05, 12

# ---- The steps of a recorded flight

# Derived. The default of `records.tolerance`: with two mechanisms it leaves half of 5% for unlike laws.
STEPS_OF_A_RECORD = 0.0125
# Derived, from the slopes of fatigue curves. Under the flattest, small ranges count most.
FATIGUE_POWER_OF_STEPS = 4
# Tuned on `flights`. The thermal stress of the whole heating, as a share of that of the largest load.
THERMAL_SHARES_OF_STEPS = (0.04, 0.12, 0.35)
# Derived, from rupture curves of nickel alloys. Pairs of the logarithm by which creep speeds up over the
# whole heating, and of its power of the stress.
CREEP_OF_STEPS = ((15, 4), (15, 12), (40, 6))
# Tuned on `flights`. The errors of single steps may add up to this multiple of the tolerance.
CANCELLING_IN_A_RECORD = 12
# Tuned on `flights`. Times the root of the tolerance: a step's share of the creep, and how far the
# loads may leave its straight way.
CREEP_IN_A_STEP, DETOUR_IN_A_STEP = 3.0, 1.2

# ---- Flights that differ

# Tuned on `flights`. Between two audits there are half as many flights as have been flown, within these.
FLIGHTS_BETWEEN_AUDITS, FEWEST_AND_MOST_FLIGHTS = 0.5, (3, 400)
# Tuned on `flights`. In this first share of a known number, each stop comes after so many times as many.
EARLY_FLIGHTS, EARLY_STOPS_APART = 0.04, 3
# Tuned on `flights`. A flight is audited first if its loads pass those of all audited ones by the first
# fraction of their range, and solved in full if by the second.
UNLIKE_LOADS, FOREIGN_LOADS = 0.03, 0.25
# Tuned on `flights`. So is one that costs so many times the last audited one, and this much of all so far.
COSTLY_FLIGHT, WEIGHTY_FLIGHT = 3.0, 0.02
# Tuned on `flights`. What an audit may find in the life and in p before the flights since the last one are
# flown again.
FLIGHTS_ACCEPTED = 0.8
# Derived. However few the flights of a leg are, their error counts as for this share of half a life.
LEAST_SHARE_OF_A_LEG = 0.1
# Tuned on `flights`. The error of the damage that no audit sees, since earlier flights left it in the state.
UNSEEN_IN_FLIGHTS = 0.1
# Tuned on `flights`. The points that are followed through every flight: a share of all, within the bounds.
WATCHED_SHARE, WATCHED_BOUNDS = 0.1, (200, 600)
# Tuned on `flights`. The model is learnt as for so many times the threshold. A step's cost goes as the cube
# of the modes, and every stop audits what that leaves.
COARSER_IN_FLIGHTS = 3
# Tuned on `flights`. The error of the stress that one flight may leave when it stands in for many, that
# of p, and that of its implicit step.
STAND_IN_STRESS, STAND_IN_P, JUMP_OF_A_STAND_IN = 0.25, 2.0, 0.05
# Tuned on `flights`. The modes hold so many of the last audited flights, and of those that were unlike.
REMEMBERED_FLIGHTS, REMEMBERED_UNLIKE = 2, 4
# Derived. Of the stress: Newton's error is then a hundredth of the threshold in the damage, at a notch too.
NEWTON_IN_A_FLIGHT = 2e-3
# Derived. Relaxation has slowed the damage to no less than half its mean, so flights that are counted by
# their damage may be off by this fraction of their number.
FLIGHTS_SINCE_A_FORECAST = 0.5
# Derived. Other orders are estimates, and their jumps may have this multiple of the threshold. A prediction
# follows them at so many of the points that the even order costs most.
OTHER_ORDERS, WATCHED_IN_OTHER_ORDERS = 2, 100
# Derived. A jump flies about so many periods on trial, and holds one in memory.
SHORTEST_JUMP_OF_PERIODS, LONGEST_JUMPING_PERIOD = 6, 1000

# ---- Training, and the estimate of the time steps' error

# Tuned on `paper`. In multiples of `tolerances.pod`: how finely candidate modes are resolved, and how well
# the strains are held. A snapshot's error is relative to its own size, or to the last fraction of the
# largest.
CANDIDATE_MODES, POD_STRAINS, SMALLEST_SNAPSHOT = 0.01, 40, 0.05
# Derived. Learnt loads are kept far more finely than `FAMILIAR_LOAD` asks at a threshold of 0.05.
KNOWN_LOADS = 1e-5
# Tuned on `accuracy`. Two solutions differ by a thousandth where the steps are short, and Newton must leave
# far less. The law is followed at a sample of the points that have this fraction of the largest p.
TIME_CHECK_NEWTON, TIME_CHECK_P, TIME_CHECK_POINTS = 1e-7, 0.2, 400
# Tuned on `accuracy`. A model that misses the predicted p by this fraction first learns the load.
TIME_CHECK_MISFIT = 0.5

# ---- A life's interval

# Derived. The trapezoidal rule on so many parts of a step is within 0.2% for a ramp to the power 15. Many
# steps are short already, and have fewer, so that a cycle has about the second number.
PARTS_OF_A_STEP, SHORT_STEPS = 128, 4096
# Derived. At the start of a hold, short steps grow by this over the number of parts: by some percent.
SHORT_STEP_GROWTH = 8.0
# Tuned on `convergence`. What multiplies the estimated errors of the steps and of the reduction.
STEP_SAFETY, REDUCTION_SAFETY = 1.3, 1.5
# Tuned on `convergence`. The error of the stress at a point, over that of the elements around it; over what
# is felt of all the others; and for each radian by which its facets miss a smooth surface.
LOCAL_ERROR, REMOTE_ERROR, FACET_ERROR = 0.5, 0.5, 0.35
# Tuned on `convergence`. Neighbouring quadratic bricks and wedges err alike, so recovery sees only a part.
UNSEEN_IN_BRICKS = 2.0
# Tuned on `convergence`. A field rises faster towards a boundary than the elements beside it extend it.
HIDDEN_RISE = 1.5
# Tuned on `convergence`. After two levels the life's own changes tell its error: it is at most the first
# multiple of the last change, or the second of the one before, and at least the second multiple of the last.
# That may take recovery's estimate down to the last fraction.
LAST_CHANGE, EARLIER_CHANGE, LEAST_OF_RECOVERY = 1.5, 0.25, 0.1
# Derived. Changes that shrink by the first factor sum to `LAST_CHANGE`. The jumps alone may make the second.
SHRINKING_CHANGE, NOISE_OF_A_LEVEL = 0.6, 0.02
# Tuned on `convergence`. A place is singular only if its elements have this relative error. A support at one
# node often only holds a rigid motion, so it needs more than a coarse mesh has anyway.
SINGULAR_AT_AN_EDGE, SINGULAR_AT_A_PIN = 0.005, 0.2

# ---- Refinement. Here a tolerance is a fraction of `accuracy.life`.

# Tuned on `convergence`. The shares of the mesh and of the steps. The rest is for the reduction and the
# jumps, whose threshold is the last fraction.
MESH_SHARE, STEPS_SHARE, LEVEL_THRESHOLD = 0.6, 0.15, 0.4
# Derived. That threshold is halved for as long as they err too much, down to where Newton's noise takes over.
TIGHTEST_LEVEL = 0.002
# Derived. An error that halves with the threshold is as large as the change that halving it brought. Twice
# that change then replaces a larger estimate, down to the second fraction of it.
CHANGE_BY_THRESHOLD, LEAST_OF_REDUCTION = 2.0, 0.5
# Tuned on `convergence`. Of its share, what a level aims at for each. Of the error that is felt from afar,
# the last fraction is left to elements that are not split.
MESH_AIMED, STEPS_AIMED, REMOTE_LEFT = 0.7, 0.3, 0.25
# Derived. Halving quadratic elements leaves this fraction of their error, so no level aims lower.
BEST_OF_A_LEVEL = 0.25
# Tuned on `convergence`. The errors of single steps may cancel, if they sum to under this of the damage.
CANCELLING_STEPS = 0.5
# Derived. After two levels, a place that was an element's width from a singular edge is apart from it.
LEVELS_AT_A_SINGULARITY = 2
# Derived. Elements are then a thousandth of the given ones, and a life that still changes has no limit.
MOST_LEVELS = 10
# Derived. Under `until: failure`, a jump goes this far past the expected life, and is at least the second
# ratio, or a life that recedes would be neared in ever shorter jumps.
PAST_THE_LIFE, LEAST_LAST_JUMP = 1.03, 1.15

# ---- Campaigns

# Tuned on `tails`. The pilot's draws are solved to this threshold at least. That of high-fidelity solutions
# is this fraction of the results' scatter, but no less than the last.
PILOT_THRESHOLD, THRESHOLD_OVER_SCATTER, TIGHTEST_THRESHOLD = 0.05, 0.5, 0.01
# Tuned on `tails`. As `CYCLE_P` and `CYCLE_STEP`, and between them for the largest p. An estimate is then at
# most a fifth of the scatter. A step's fields matter less here than in a prediction.
DRAW_P, DRAW_LARGEST_P, DRAW_STEP = 0.5, 0.4, 1.3
# Tuned on `tails`. What the steps between the audits leave, which no correction shows.
LEAST_DRAW_ERROR = 0.1
# Tuned on `campaign`. Of the pilot's audited cycles, one in so many is kept, this much finer than a learner
# does.
PILOT_CYCLES_APART, PILOT_FINER = 3, 0.5
# Tuned on `campaign`. Beyond these, steps slow more than they gain. Audits add what a draw needs besides.
MOST_PILOT_MODES, MOST_INITIAL_MODES = 72, 32
# Tuned on `tails`. The points that the low-fidelity model watches for each result, besides the worst few of
# each draw and material. These powers make p, the stress and the damage about as sensitive to a load as each
# other.
WATCHED_POINTS, WORST_POINTS, SEVERITY_POWERS = 128, 3, (4, 16, 3)
# Tuned on `campaign`. The low-fidelity model's jumps, and the threshold that they are solved
# for.
LOW_FIDELITY_JUMP_RATIO, LOW_FIDELITY_THRESHOLD = 3.5, 0.1
# Tuned on `campaign`. Its Newton tolerance, of the stress: without jumps, and with them.
LOW_FIDELITY_NEWTON = 1e-4, 1e-5
# Tuned on `tails`. A point that is left farther from its jump's equation, after so many tries, goes astray in
# later jumps, and would seem to fail first.
LOCAL_JUMP_MISFIT, LOCAL_JUMP_TRIES = 0.012, 3
# Tuned on `tails`. The first random sample of high-fidelity solutions. A tail is at most the second fraction
# of the draws, and the third if no quantile or limit lies in there.
FIRST_SAMPLE, WIDEST_TAIL, USUAL_TAIL = 20, 0.1, 0.05
# Tuned on `tails`. A round takes this much more than it must, which often spares the next. The first knows
# nothing of the error yet: its margin covers one of a fifteenth of the scatter.
ROUND_MARGIN, FIRST_ROUND_MARGIN = 1.2, 1.4
# Derived. What is not known of the other draws may add this to the variance of sampling: a fifth to an
# interval.
MOST_ADDED_VARIANCE = 0.44
# Tuned on `tails`. The fewest high-fidelity solutions that a correction is fitted to, and the number with the
# nearest low-fidelity results from which a draw takes a residual.
FEWEST_CORRECTIONS, NEIGHBOURS = 8, 24
# Derived. Of the most campaigns that are simulated, ten lie in each tail of a 95% interval. There are fewer
# if their values would pass 32 MB.
SIMULATED_CAMPAIGNS, MOST_SIMULATED_VALUES = (20, 400), 4_000_000
# Tuned on `tails`. The chance that a draw is worse than its bound, if the residuals are normal. One of so
# many standard deviations shows that they are not, and could come again anywhere.
MISSED_DRAW, OUTLIER = 0.02, 3.5
# Tuned on `tails`. Before any site is checked, as if the low-fidelity model had been right once, and wrong
# this often.
PRIOR_MISSES = 0.25
# Tuned on `campaign`. The data that a term of a regression needs: for fields, and for the ranking of the
# inputs, whose polynomials have at most this degree.
SOLUTIONS_PER_TERM, DRAWS_PER_TERM, HIGHEST_DEGREE = 4, 5, 4

# ---- Finite rotation

# Derived. The cubature errs by some tens of percent on a stress's stiffness, and takes the patterns that are
# under the first fraction of the largest. Each of the others costs a product of all the modes.
STIFFENING_STRESS, MOST_STIFFENING_STRESSES = 0.01, 8
# Derived. A new preconditioner costs about so many iterations. A turn under the second is no cause for one:
# it stretches a beam of slenderness 100 by a tenth of its bending strain.
SLOW_SOLVE, LEAST_TURN = 30, 1e-3
# Derived. A linear study is warned where finite rotation would change its stress by the first, or by the
# second if it has a life, which that changes by a sixth. Hot parts have about 1% from their expansion alone.
LINEAR_STRESS, LINEAR_STRESS_OF_A_LIFE = 0.05, 0.025

# ---- Margins

# Derived. A margin is read from a solution whose life is within this of the one asked for. The slope that
# takes it from there may be off by half.
MARGIN_MISFIT = 0.15
# Derived. A search that halves its range needs so many to find a collapse. Most margins take two.
MOST_MARGIN_SOLUTIONS = 10
# Derived. A life is followed up to this multiple of the one asked for, and extrapolated from there.
MARGIN_HORIZON = 2
# Derived. Far beyond any design, so that a search which ends there has no answer.
MARGIN_FACTORS = (0.05, 4.0)

# ---- Contact

# Derived. The springs' default stiffness, in twice the shear modulus over a face's width. The sides then
# overlap by a twentieth of what the faces' own elements are pressed.
CONTACT_STIFFNESS = 25
# Derived. A step's residual is mostly the springs', so its linear solves must cut that this much further.
CONTACT_FORCING = 1 / CONTACT_STIFFNESS
# Derived. Sliding is small up to the larger of this much of a face's width, and this much of the contact's
# extent. The faces may turn by the last angle, which is what the coefficient of friction is then off by.
SMALL_SLIDING, SMALL_SLIDING_OF_ALL, SMALL_TURN_OF_A_CONTACT = 0.5, 0.02, 0.05

# ---- The linear solver

# Tuned on `large`. Multigrid is the quicker if there are so many dofs for each full step of the study; but
# never under the first of the two sizes, and always over the second.
DOFS_FOR_EACH_STEP, DOFS_FOR_MULTIGRID = 2500, (200_000, 1_000_000)
# Derived. Iterations go as the inverse root of the least fraction of an error that a cycle finds, which is a
# quarter on the blade. Under the first, `auto` takes the factor if it fits; under the second, so does
# `multigrid`, which would take ten times the blade's iterations.
SLOW_CYCLE, HOPELESS_CYCLE = 0.08, 3e-3
