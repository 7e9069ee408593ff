package configs

// Data is the [data] table: the logs to train on, and how to read them.
type Data struct {
	Logs     []string           `key:"logs"`              // paths or patterns, beside the config and then in the working folder
	With     []string           `key:"with"`              // files with more columns, each on its own clock
	Truth    map[string]string  `key:"truth"`             // each state's reference column; without any, the goal is the readings' likelihood
	TruthStd map[string]float64 `key:"truth_std"`         // the deviation of each reference's own error
	Folds    int                `key:"folds" in:"[2,64]"` // zero means the default

	Map       map[string]string `key:"map"`                // each signal's column
	Units     map[string]string `key:"unit"`               // each signal's unit in the logs
	Rate      float64           `key:"rate" in:"(0,1e30]"` // in hertz, for logs with no time column
	DateOrder string            `key:"date_order" in:"dmy mdy ymd"`
}

func (c *Config) checkData() {}
