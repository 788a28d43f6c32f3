package engine

// journal holds the latest write to each mark. Usually one write or none
// overlaps a put, so the latest is kept apart, and the maps, which cores would
// have to pass between them, stay empty. They are two generations: when the
// older is discarded, whoever began before it ended is taken to be overtaken.
type journal struct {
	latest     lastWrite // seq is 0 if the journal is empty
	latestMark uint64

	young, old map[uint64]lastWrite
	oldLatest  uint64 // seq of the latest write in old
	floor      uint64
}

const journalGeneration = 1 << 15

type lastWrite struct {
	seq    uint64
	owner  uint64 // 0 if it has none
	others uint64 // seq of the latest write by someone else
}

func (j *journal) find(mark uint64) lastWrite {
	if j.latest.seq != 0 && mark == j.latestMark {
		return j.latest
	}
	if w, ok := j.young[mark]; ok {
		return w
	}
	return j.old[mark]
}

func (j *journal) record(mark, seq, owner uint64) {
	w := j.find(mark)
	if w.owner != owner {
		w.others = w.seq
	}
	w.seq, w.owner = seq, owner
	if j.latest.seq != 0 && mark != j.latestMark {
		j.spill()
	}
	j.latest, j.latestMark = w, mark
}

func (j *journal) spill() {
	if j.young == nil {
		j.young = map[uint64]lastWrite{}
	}
	j.young[j.latestMark] = j.latest
	if len(j.young) >= journalGeneration {
		j.floor, j.old, j.oldLatest, j.young = j.oldLatest, j.young, j.latest.seq, nil
	}
}

// written reports whether anyone but owner has written mark after since.
func (j *journal) written(mark, since, owner uint64) bool {
	if j.latest.seq <= since {
		return false
	}
	w := j.find(mark)
	if owner != 0 && w.owner == owner {
		w.seq = w.others
	}
	return w.seq > since || j.floor > since
}

func (j *journal) forget() {
	switch {
	case j.latest.seq == 0:
	case len(j.young) > 8 || j.old != nil:
		*j = journal{}
	default: // the map is worth keeping for the next overlap
		j.latest = lastWrite{}
		if len(j.young) > 0 {
			clear(j.young)
		}
	}
}
