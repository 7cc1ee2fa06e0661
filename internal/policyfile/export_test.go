package policyfile

// Tables gives each table of keys by the name of what it describes.
func Tables() map[string][]Key {
	return map[string][]Key{
		"policy":        keysOf(policyKeys),
		"configuration": keysOf(entryTable),
		"byRole":        keysOf(overrideKeys),
		"operand":       keysOf(operandKeys),
		"operator":      keysOf(operatorKeys),
		"write":         keysOf(writeKeys),
		"lookup":        keysOf(lookupKeys),
		"relation":      keysOf(linkKeys),
		"role":          keysOf(roleKeys),
		"account":       keysOf(accountKeys),
	}
}

func keysOf[T any](t table[T]) (keys []Key) {
	for _, row := range t {
		keys = append(keys, row.Key)
	}
	return keys
}
