package reads

type Reads struct{ Calls int }

//cache:cacheable prices
func (r *Reads) Price(shop string, item int) int { r.Calls++; return item }
