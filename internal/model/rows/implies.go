package rows

import "slices"

// maxSteps bounds one search. Past it the answer is Unknown.
const maxSteps = 20_000

// Implies reports whether every row that satisfies c satisfies other, whatever the
// caller's claims and lookups are. Lookups of one name count as the same. A column
// that is compared with numbers is taken to hold numbers. Whoever asks must treat
// Unknown as the unsafe answer.
func (c Condition) Implies(other Condition) Answer {
	result := Yes
	for _, goal := range other.Conjuncts() {
		// Most goals follow from one part alone, which spares a search through all the others.
		if slices.ContainsFunc(c.Conjuncts(), func(part Condition) bool {
			return part.Equal(goal) || part.IsGroup() && goal.IsGroup() && counterexample(&part, &goal) == No
		}) {
			continue
		}
		if result = min(result, counterexample(&c, &goal).not()); result == No {
			break
		}
	}
	return result
}

// demand says of a condition that it holds, or that it does not.
type demand struct {
	*Condition
	holds bool
}

// counterexample reports whether some row satisfies given and not goal.
func counterexample(given, goal *Condition) Answer {
	s := search{steps: maxSteps}
	return s.meet([]demand{{given, true}, {goal, false}}, nil, nil)
}

type search struct{ steps int }

// meet reports whether one row can meet the new demands, the tests that have been
// taken on so far, and one item of each choice.
func (s *search) meet(added, tests, choices []demand) Answer {
	tests, choices = slices.Clip(tests), slices.Clip(choices)
	known := len(tests)
	for len(added) > 0 {
		d := added[len(added)-1]
		added = added[:len(added)-1]
		switch s.steps--; {
		case !d.IsGroup():
			tests = append(tests, d)
		case (d.Op == All) == d.holds:
			for i := range d.Items {
				added = append(added, demand{&d.Items[i], d.holds})
			}
		case len(d.Items) == 0:
			return No
		default:
			choices = append(choices, d)
		}
	}
	if possible(tests, known) == No {
		return No
	}
	if len(choices) == 0 {
		return possible(tests, 0)
	}
	result, choice := No, choices[0]
	for i := 0; i < len(choice.Items) && result != Yes; i++ {
		if s.steps < 0 {
			return Unknown
		}
		result = max(result, s.meet([]demand{{&choice.Items[i], choice.holds}}, tests, choices[1:]))
	}
	return result
}

// possible judges the columns of tests[from:], each by all of its tests.
func possible(tests []demand, from int) Answer {
	byColumn := map[string][]demand{}
	for _, d := range tests[from:] {
		byColumn[d.Column] = nil
	}
	for _, d := range tests {
		if others, wanted := byColumn[d.Column]; wanted {
			byColumn[d.Column] = append(others, d)
		}
	}
	result := Yes
	for _, demands := range byColumn {
		result = min(result, possibleInColumn(demands))
	}
	return result
}

// opposites gives the test that a value which is not null passes if it fails another.
var opposites = [opCount]Op{In: NotIn, NotIn: In, Greater: AtMost, AtLeast: Less, Less: AtLeast, AtMost: Greater}

// possibleInColumn reports whether one cell can meet all demands on its column.
func possibleInColumn(demands []demand) Answer {
	needsValue := slices.ContainsFunc(demands, func(d demand) bool { return d.holds != (d.Op == Null) })
	needsNull := slices.ContainsFunc(demands, func(d demand) bool { return d.Op == Null && d.holds || d.Op == NotNull && !d.holds })
	if needsNull || !needsValue {
		return answer(!needsValue)
	}
	result := Yes
	var single, arrays []Condition // tests against fixed values that must hold
	var shunned []Value            // items that an array must not have
	for _, d := range demands {
		switch {
		case !d.IsBound():
			result = min(result, possibleForCaller(d, demands))
		case d.Op == Null || d.Op == NotNull:
		case d.Op == Overlaps && d.holds:
			arrays = append(arrays, *d.Condition)
		case d.Op == Overlaps:
			shunned = append(shunned, d.Values...)
		case d.holds:
			single = append(single, *d.Condition)
		default:
			single = append(single, Condition{Op: opposites[d.Op], Values: d.Values})
		}
	}
	for _, test := range arrays {
		result = min(result, someValuePasses(test.Values, []Condition{{Op: NotIn, Values: shunned}}))
	}
	return min(result, possibleValue(single))
}

// possibleForCaller judges a demand that depends on a claim or a lookup. A caller
// can have any claims, so only a test against the same one can contradict it.
func possibleForCaller(d demand, others []demand) Answer {
	result := Yes
	for _, other := range others {
		switch {
		case other.IsBound() || other.Condition == d.Condition:
		case d.Claim != other.Claim || d.Lookup != other.Lookup || d.Type != other.Type:
			if d.Lookup != "" || other.Lookup != "" || d.Claim == other.Claim {
				result = Unknown // two lookups may be related, and a type changes what counts as a value
			}
		case d.holds && !other.holds && (other.Issuer == "" || other.Issuer == d.Issuer) && covers(other.Op, d.Op):
			return No
		case d.Op != other.Op:
			result = Unknown
		}
	}
	return result
}

// covers reports whether a value passes wide wherever it passes narrow.
func covers(wide, narrow Op) bool {
	return wide == narrow || wide == AtLeast && narrow == Greater || wide == AtMost && narrow == Less || wide == NotIn && (narrow == Greater || narrow == Less)
}

// possibleValue reports whether one value can pass all of the tests.
func possibleValue(tests []Condition) Answer {
	if at := slices.IndexFunc(tests, func(test Condition) bool { return test.Op == In }); at >= 0 {
		return someValuePasses(tests[at].Values, tests)
	}
	result := Yes
	for _, low := range tests {
		for _, high := range tests {
			if low.Op != Greater && low.Op != AtLeast || high.Op != Less && high.Op != AtMost {
				continue
			}
			switch passes(low.Values[0], Less, high.Values, identical) {
			case No: // the bounds meet or cross, so only the bound itself could pass
				result = min(result, someValuePasses(low.Values, tests))
			case Unknown:
				result = min(result, Unknown)
			case Yes:
			}
		}
	}
	return result
}

func someValuePasses(candidates []Value, tests []Condition) Answer {
	result := No
	for i := 0; i < len(candidates) && result != Yes; i++ {
		all := Yes
		for _, test := range tests {
			all = min(all, passes(candidates[i], test.Op, test.Values, identical))
		}
		result = max(result, all)
	}
	return result
}

func identical(a, b Value) bool { return a == b }
