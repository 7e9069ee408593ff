package logfile

import (
	"errors"
	"math/bits"
	"strings"
	"time"

	"github.com/hinf/hinf/internal/files/fault"
	"github.com/hinf/hinf/internal/files/text"
)

// dateOrders are the values of Options.DateOrder, and where each has the year, the month and the day.
var dateOrders = [...]struct {
	name             string
	year, month, day int
}{{"dmy", 2, 1, 0}, {"mdy", 2, 0, 1}, {"ymd", 0, 1, 2}}

// orderSet has a bit for each of dateOrders.
type orderSet uint8

const anyOrder orderSet = 1<<len(dateOrders) - 1

func (s orderSet) has(order int) bool { return s&(1<<order) != 0 }
func (s orderSet) count() int         { return bits.OnesCount8(uint8(s)) }
func (s orderSet) first() int         { return bits.TrailingZeros8(uint8(s)) }

func parseDateOrder(name string) (orderSet, error) {
	for i, order := range dateOrders {
		if strings.EqualFold(name, order.name) {
			return 1 << i, nil
		}
	}
	if name != "" {
		return 0, fault.Input("--date-order %s: give dmy, mdy or ymd", text.Clip(name))
	}
	return anyOrder, nil
}

const secondsPerDay = 86400

// fittingOrders returns the orders that the length of the year and the name of the month allow.
func (d date) fittingOrders() (fitting orderSet) {
	for i, o := range dateOrders {
		year, month, day := d.parts[o.year].digits, d.parts[o.month].digits, d.parts[o.day].digits
		if (year == 2 || year == 4) && month <= 2 && (day == 1 || day == 2) {
			fitting |= 1 << i
		}
	}
	return fitting
}

// day returns the days since 1970, if there is such a date in that order.
func (d date) day(order int) (int64, bool) {
	o := dateOrders[order]
	year, month, day := d.parts[o.year].value, time.Month(d.parts[o.month].value), d.parts[o.day].value
	if d.parts[o.year].digits == 2 {
		year = 1969 + (year+31)%100 // 69 to 68, as in POSIX
	}
	t := time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
	return t.Unix() / secondsPerDay, t.Month() == month && t.Day() == day
}

// validTime allows 24:00:00 and a 60th second. With no date, the hours may count on past a day.
func (d date) validTime() bool {
	endOfDay := d.hour == 24 && d.minute == 0 && d.second == 0
	return (d.hour < 24 || endOfDay || d.count == 0) && d.minute < 60 && d.second <= 60
}

func (d date) secondOfDay() int64 { return int64(3600*d.hour + 60*d.minute + d.second - d.offset) }

// calendar turns dates into a count of seconds. It follows every order of day, month and year that
// the rows so far allow, which is enough for as long as they agree on the steps.
type calendar struct {
	orders orderSet
	settle func() orderSet // the orders that the whole log allows; nil while that is being found

	started             bool
	last                date
	firstDays, lastDays [len(dateOrders)]int64
	days                int64 // since the first row
	leaps               int64
	inLeap              bool
}

var (
	errNoSuchDate = errors.New("is no date or time of day that exists, in the order of the rows before it or of --date-order; correct it")
	errOtherForm  = errors.New("has a date or a zone where the rows before it have none, or another; write all the times alike")
	errDateOrder  = errors.New("leaves the order of day, month and year open, and the steps depend on it; give --date-order dmy, mdy or ymd")
)

func (c *calendar) read(d date) (Stamp, error) {
	if c.started && (d.count != c.last.count || d.zone != c.last.zone) {
		return Stamp{}, errOtherForm
	}
	if !d.validTime() {
		return Stamp{}, errNoSuchDate
	}
	if d.count == 0 {
		// A clock that goes back by nearly a day has passed midnight.
		const longestNightGap = 3600
		if back := c.last.secondOfDay() - d.secondOfDay(); c.started && c.last.hour <= 24 && back >= secondsPerDay-longestNightGap {
			c.days++
		}
	} else if !c.started || d.parts != c.last.parts {
		if err := c.turnPage(d); err != nil {
			return Stamp{}, err
		}
	}
	// Elsewhere than at midnight, 60.000 is 59.9996 that was rounded.
	leap := d.second == 60 && (d.secondOfDay()%secondsPerDay == 0 || d.hour == 23 && d.minute == 59)
	if d.second == 60 && !leap && d.fraction != 0 {
		return Stamp{}, errNoSuchDate
	}
	if c.inLeap && !leap {
		c.leaps++
	}
	c.started, c.last, c.inLeap = true, d, leap
	return Stamp{c.days*secondsPerDay + d.secondOfDay() + c.leaps, d.fraction}, nil
}

// turnPage moves on to a new date.
func (c *calendar) turnPage(d date) error {
	var days [len(dateOrders)]int64
	fitting := d.fittingOrders()
	for i := range days {
		order, exists := i, false
		if fitting.count() == 1 {
			order = fitting.first() // such as ISO 8601, which says nothing of how other rows are written
		}
		if days[i], exists = d.day(order); !exists || !fitting.has(order) {
			c.orders &^= 1 << i
		}
	}
	if c.orders == 0 {
		return errNoSuchDate
	}
	if c.started {
		step := func(order int) int64 { return days[order] - c.lastDays[order] }
		c.prefer(func(order int) bool { return step(order) >= 0 })
		if d.parts[0].digits < 4 && d.parts[2].digits < 4 {
			c.prefer(func(order int) bool { return step(order) < 365 }) // 14/03/25 to 15/03/25 is a day
		}
		disagree := func() bool {
			return c.where(func(order int) bool { return step(order) != step(c.orders.first()) }) != 0
		}
		if disagree() && c.settle != nil {
			settled := c.settle()
			if c.prefer(settled.has); disagree() {
				return errDateOrder
			}
		}
		c.days += step(c.orders.first())
	} else {
		c.firstDays = days
	}
	c.lastDays = days
	return nil
}

func (c *calendar) where(holds func(order int) bool) (orders orderSet) {
	for i := range dateOrders {
		if c.orders.has(i) && holds(i) {
			orders |= 1 << i
		}
	}
	return orders
}

// prefer keeps only the orders for which a condition holds, if there are any.
func (c *calendar) prefer(holds func(order int) bool) {
	if orders := c.where(holds); orders != 0 {
		c.orders = orders
	}
}
