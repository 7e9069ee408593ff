package plant

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// Bicycle is the single-track model of a car at constant speed, in SI units. Its states are
// sideslip and yaw rate, its input the road-wheel angle, and its outputs lateral acceleration and yaw rate.
type Bicycle struct {
	Mass, Inertia                 float64
	ToFront, ToRear               float64 // from the centre of gravity to each axle
	FrontStiffness, RearStiffness float64 // of a whole axle; the sign is ignored, as conventions differ
	Speed                         float64
}

// Matrices returns the model's state-space form.
func (car Bicycle) Matrices() (a, b, c, d *mat.Dense) {
	m, inertia, u := car.Mass, car.Inertia, car.Speed
	front, rear := math.Abs(car.FrontStiffness), math.Abs(car.RearStiffness)
	force := front + rear
	moment := car.ToRear*rear - car.ToFront*front
	damping := car.ToFront*car.ToFront*front + car.ToRear*car.ToRear*rear
	a = mat.NewDense(2, 2, []float64{
		-force / (m * u), moment/(m*u*u) - 1,
		moment / inertia, -damping / (inertia * u),
	})
	b = mat.NewDense(2, 1, []float64{front / (m * u), car.ToFront * front / inertia})
	c = mat.NewDense(2, 2, []float64{-force / m, moment / (m * u), 0, 1})
	d = mat.NewDense(2, 1, []float64{front / m, 0})
	return a, b, c, d
}
