// Package bicycle writes the single-track model of a car as formulas, for whatever must vary its parameters.
package bicycle

// Formulas returns the model in the states x1 and x2, the input u1 and the outputs y1 and y2. Its parameters
// have the names of the config's keys.
func Formulas() (definitions, dynamics, measurements map[string]string) {
	definitions = map[string]string{
		"front": "front_stiffness*(u1 - x1 - cg_to_front*x2/speed)",
		"rear":  "rear_stiffness*(cg_to_rear*x2/speed - x1)",
	}
	dynamics = map[string]string{"x1": "(front + rear)/(mass*speed) - x2", "x2": "(cg_to_front*front - cg_to_rear*rear)/inertia"}
	return definitions, dynamics, map[string]string{"y1": "(front + rear)/mass", "y2": "x2"}
}
