package testlogs

// These configs hold the true values, and the bounds of the uniform noise that is simulated.

// Spring has four parameters, one of them of a curved term.
const Spring = `# A spring that stiffens.
[plant]
kind = "equations"
states = ["x", "v"]
inputs = ["force"]
outputs = ["gauge"]
G = [0, 1]
parameters = {m = 1.5, k = 4, c = 0.6, cubic = 20}
dynamics = {x = "v", v = "(force - k*x - c*v - cubic*x^3)/m"}
measurements = {gauge = "x"}
range = {x = [-2, 2], v = [-4, 4], force = [-2, 2]}

[game]
w_max = 0.5
v_max = 0.02

[sampling]
rate = 20

[fit]
parameters = ["m", "k", "c", "cubic"]
`

// Lag is discrete and linear.
const Lag = `[plant]
kind = "equations"
dt = 0.1
states = ["x"]
inputs = ["u"]
outputs = ["y"]
parameters = {a = 0.9, b = 0.2}
dynamics = {x = "a*x + b*u"}
measurements = {y = "x"}
range = {x = [-5, 5], u = [-2, 2]}
[game]
w_max = 0.03
v_max = 0.2
[fit]
parameters = ["a", "b"]
`

// Car is the bicycle.
const Car = `[plant]
kind = "bicycle"
[game]
Q = [1e-6, 1e-4]
v_std = [0.1, 0.005]
w_max = [0.01, 0.1]
v_max = [0.2, 0.01]
[sampling]
rate = 50
[fit]
parameters = ["front_stiffness", "rear_stiffness", "inertia"]
`

// Dial is discrete, with an angle that wraps, a table, and a state that reaches its limit.
const Dial = `[plant]
kind = "equations"
dt = 0.1
states = ["turn", "level"]
inputs = ["u"]
outputs = ["turn", "gauge"]
angles = ["turn"]
limits = {level = [-0.5, 9]}
parameters = {spin = 0.3, gain = 0.1, offset = 0.2}
tables = {curve = {x = [-2, 0, 1, 2], y = [-1, 0, 2, 3]}}
dynamics = {turn = "turn + spin + 0.1*level", level = "0.9*level + gain*u"}
measurements = {turn = "turn", gauge = "curve(level) + offset"}
range = {turn = [-3, 3], level = [-2, 2], u = [-2, 2]}
[game]
Q = [1e-4, 1e-4]
v_std = 0.05
w_max = 0.02
v_max = 0.1
[fit]
parameters = ["spin", "gain", "offset"]
`

// Beacon's sensors are singular in the middle of its range.
const Beacon = `[plant]
kind = "equations"
states = ["x", "y"]
outputs = ["range", "bearing"]
angles = ["bearing"]
parameters = {rate = 0.5, scale = 1.1}
dynamics = {x = "-rate*y", y = "rate*x"}
measurements = {range = "scale*hypot(x, y)", bearing = "atan2(y, x)"}
range = {x = [-20, 20], y = [-20, 20]}
[game]
Q = 1e-3
v_std = [0.1, 0.02]
w_max = 0.2
v_max = [0.2, 0.04]
[sampling]
rate = 10
[eval]
initial_state = [8, 3]
[fit]
parameters = ["rate"]
`

// Coupled is matrices, with all of its noise correlated.
const Coupled = `[plant]
A = [[0, 1], [-2, -40]]
B = [0, 30]
C = [[1, 0], [1, 0.5]]
[game]
Q = [[0.02, 0.01], [0.01, 0.03]]
R = [[1e-3, 4e-4], [4e-4, 2e-3]]
N = [[1e-3, 0], [2e-3, -1e-3]]
w_max = 1
v_max = 0.2
[sampling]
rate = 20
`
