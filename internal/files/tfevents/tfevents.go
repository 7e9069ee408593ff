// Package tfevents writes TensorBoard's event files: TFRecords that hold Event messages, as in its event.proto and summary.proto.
package tfevents

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/bits"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// The fields of Event, SessionLog, Summary and Summary.Value.
const (
	wallTimeField, stepField, versionField, summaryField, sessionLogField = 1, 2, 3, 5, 7
	statusField, statusStart                                              = 1, 1
	valueField                                                            = 1
	tagField, simpleValueField                                            = 1, 2
)

// A record is its length, that length's checksum, the message, and the message's checksum.
const lengthSize, checksumSize = 8, 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func checksum(data []byte) uint32 {
	const mask = 0xa282ead8 // TFRecord's
	return bits.RotateLeft32(crc32.Checksum(data, castagnoli), -15) + mask
}

func appendBytes(b []byte, field protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(b, field, protowire.BytesType), value)
}

func appendInteger(b []byte, field protowire.Number, value int) []byte {
	return protowire.AppendVarint(protowire.AppendTag(b, field, protowire.VarintType), uint64(value))
}

func record(step int, field protowire.Number, content []byte) []byte {
	seconds := float64(time.Now().UnixMicro()) / 1e6
	event := protowire.AppendFixed64(protowire.AppendTag(nil, wallTimeField, protowire.Fixed64Type), math.Float64bits(seconds))
	event = appendBytes(appendInteger(event, stepField, step), field, content)
	b := binary.LittleEndian.AppendUint64(nil, uint64(len(event)))
	b = binary.LittleEndian.AppendUint32(b, checksum(b))
	return binary.LittleEndian.AppendUint32(append(b, event...), checksum(event))
}

// Header begins a file. It tells a TensorBoard that is watching to forget what it has read from a step on.
func Header(firstStep int) []byte {
	return append(record(0, versionField, []byte("brain.Event:2")), record(firstStep, sessionLogField, appendInteger(nil, statusField, statusStart))...)
}

// Scalars returns the record of a step's values.
func Scalars(step int, tags []string, values []float64) []byte {
	var summary []byte
	for i, tag := range tags {
		value := protowire.AppendTag(appendBytes(nil, tagField, []byte(tag)), simpleValueField, protowire.Fixed32Type)
		summary = appendBytes(summary, valueField, protowire.AppendFixed32(value, math.Float32bits(float32(values[i]))))
	}
	return record(step, summaryField, summary)
}

// Whole returns the length of a file's sound records up to a step, and the last step among them that has values.
func Whole(file []byte, upTo int) (length, last int) {
	const head = lengthSize + checksumSize
	for rest := file; len(rest) >= head+checksumSize; rest = file[length:] {
		size := binary.LittleEndian.Uint64(rest)
		if binary.LittleEndian.Uint32(rest[lengthSize:]) != checksum(rest[:lengthSize]) || size > uint64(len(rest)-head-checksumSize) {
			break
		}
		event := rest[head:][:size]
		step, hasValues := parse(event)
		if binary.LittleEndian.Uint32(rest[head+size:]) != checksum(event) || step > upTo {
			break
		}
		if length += head + len(event) + checksumSize; hasValues {
			last = step
		}
	}
	return length, last
}

func parse(event []byte) (step int, hasValues bool) {
	for len(event) > 0 {
		field, _, size := protowire.ConsumeField(event)
		if size < 0 {
			break
		}
		if field == stepField {
			value, _ := protowire.ConsumeVarint(event[protowire.SizeTag(field):])
			step = int(value)
		}
		event, hasValues = event[size:], hasValues || field == summaryField
	}
	return step, hasValues
}
