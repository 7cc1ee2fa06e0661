package wire

import (
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/protowire"
)

// Field numbers of a CheckResponse and its parts.
const (
	responseStatus   = 1
	responseDenied   = 2
	responseOK       = 3
	responseMetadata = 4

	statusCode = 1 // in google.rpc.Status and in HttpStatus

	deniedStatus      = 1
	replyHeaders      = 2 // in the denial and in the allow
	deniedBody        = 3
	okRemove          = 5
	okResponseHeaders = 6

	optionHeader = 1
	optionAction = 3

	structFields = 1
	valueString  = 3
)

// encodedCaching is [cachingChanges], encoded once for all replies.
var encodedCaching = func() (encoded [len(cachingChanges)][]byte) {
	for caching, changes := range cachingChanges {
		for _, change := range changes {
			encoded[caching] = appendHeader(encoded[caching], okResponseHeaders, change)
		}
	}
	return encoded
}()

// Append appends the encoding of [Reply.Proto].
func (r *Reply) Append(b []byte) []byte {
	b = appendStatus(b, responseStatus, uint64(r.code()))
	var start int
	if r.code() == codes.OK {
		b, start = open(b, responseOK)
		for _, header := range r.Headers {
			if header.Value == "" && header.Name != "" {
				b = appendText(b, okRemove, header.Name)
			}
		}
		if r.Remove != nil {
			b = append(b, r.Remove.encoded...)
		}
		b = appendHeader(append(b, encodedCaching[r.Caching]...), okResponseHeaders, r.locationChange())
		b = appendHeader(b, replyHeaders, headerChange{Header{pathHeader, r.Target}, overwrite})
	} else {
		b, start = open(b, responseDenied)
		b = appendStatus(b, deniedStatus, uint64(r.Status))
		b = appendText(b, deniedBody, r.Body)
	}
	for _, header := range r.Headers {
		b = appendHeader(b, replyHeaders, headerChange{header, overwrite})
	}
	b = seal(b, start)

	b, start = open(b, responseMetadata)
	for _, item := range r.metadata(make([]Header, 0, 9)) {
		b = appendStructField(b, item.Name, item.Value)
	}
	return seal(b, start)
}

func appendStatus(b []byte, number protowire.Number, code uint64) []byte {
	b, start := open(b, number)
	return seal(appendNumber(b, statusCode, code), start)
}

// appendHeader leaves out a header that has no value.
func appendHeader(b []byte, number protowire.Number, header headerChange) []byte {
	if header.Value == "" {
		return b
	}
	b, option := open(b, number)
	b, pair := open(b, optionHeader)
	b = seal(appendText(appendText(b, pairKey, header.Name), pairValue, header.Value), pair)
	return seal(appendNumber(b, optionAction, uint64(header.action)), option)
}

func appendStructField(b []byte, key, text string) []byte {
	// Most items are so short that each length takes one byte, and is known now.
	if size := len(key) + len(text) + 6; size < 0x80 {
		const kind = protowire.BytesType
		b = append(append(b, tag(structFields, kind), byte(size), tag(pairKey, kind), byte(len(key))), key...)
		return append(append(b, tag(pairValue, kind), byte(len(text)+2), tag(valueString, kind), byte(len(text))), text...)
	}
	b, entry := open(b, structFields)
	b, value := open(appendText(b, pairKey, key), pairValue)
	return seal(seal(appendText(b, valueString, text), value), entry)
}

// tag takes one byte, since every number used here is under 16.
func tag(number protowire.Number, kind protowire.Type) byte {
	return byte(protowire.EncodeTag(number, kind))
}

func appendNumber(b []byte, number protowire.Number, n uint64) []byte {
	return protowire.AppendVarint(append(b, tag(number, protowire.VarintType)), n)
}

func appendText[T string | []byte](b []byte, number protowire.Number, text T) []byte {
	b = protowire.AppendVarint(append(b, tag(number, protowire.BytesType)), uint64(len(text)))
	return append(b, text...)
}

// open begins a nested message with one byte of room for its length.
func open(b []byte, number protowire.Number) (_ []byte, start int) {
	b = append(b, tag(number, protowire.BytesType), 0)
	return b, len(b)
}

// seal writes the length of the message that began at start.
func seal(b []byte, start int) []byte {
	size := len(b) - start
	if size < 0x80 {
		b[start-1] = byte(size)
		return b
	}
	var length [10]byte
	return slices.Replace(b, start-1, start, protowire.AppendVarint(length[:0], uint64(size))...)
}
