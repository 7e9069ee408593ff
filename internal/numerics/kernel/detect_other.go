//go:build !amd64

package kernel

func available() []vectorSet { return []vectorSet{{name: "go"}} }
