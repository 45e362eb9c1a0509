package jsonobj

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"
)

const sample = ` { "a" : 1 ,"b\u00e9\n":"x\"\ud83d\ude00\\","c":[1,{"d":"]}"},[]] , "e":-0.5e+3,"f":null,"":{},"é":true} `

// Every mutant that Scan accepts must read as encoding/json reads it, and
// every one that it refuses for its syntax must be invalid there too.
func TestAgreesWithEncodingJSON(t *testing.T) {
	const alphabet = "{}[]\",:\\ u0e.-1tn\x00\xff"
	rng := rand.New(rand.NewPCG(1, 1))
	accepted := 0
	for range 30000 {
		b := []byte(sample)
		for range rng.IntN(3) {
			b[rng.IntN(len(b))] = alphabet[rng.IntN(len(alphabet))]
		}
		text := string(b[:len(b)-rng.IntN(2)*rng.IntN(len(b))])
		Members(text, func(_, raw string) bool { Unquote(raw); return true })
		got := map[string]string{}
		err := Scan(text, func(name, raw string) { got[name] = raw })
		var want map[string]json.RawMessage
		valid := json.Unmarshal([]byte(text), &want) == nil
		if err != nil {
			if msg := err.Error(); valid && utf8.ValidString(text) &&
				!strings.Contains(msg, "repeated") && !strings.Contains(msg, "too large") {
				t.Fatalf("%q refused: %v", text, err)
			}
			continue
		}
		accepted++
		if !valid || len(got) != len(want) {
			t.Fatalf("%q: got %v, want %s", text, got, want)
		}
		for name, raw := range want {
			if found, _ := Lookup(text, name); got[name] != string(raw) || found != string(raw) {
				t.Fatalf("%q: member %q is %q and %q, want %s", text, name, got[name], found, raw)
			}
			var s string
			if raw[0] == '"' && (json.Unmarshal(raw, &s) != nil || Unquote(string(raw)) != s ||
				Unquote(string(AppendQuoted(nil, s))) != s) {
				t.Fatalf("%s does not survive as %q", raw, s)
			}
		}
	}
	if accepted < 1000 {
		t.Errorf("only %d mutants were accepted", accepted)
	}
}

func TestRefusals(t *testing.T) {
	var wide strings.Builder
	for i := range 100 {
		fmt.Fprintf(&wide, `"k%d":0,`, i)
	}
	for text, want := range map[string]string{
		``:                               "expected an object",
		`{"a":1,"\u0061":2}`:             `byte 7: the name "a" is repeated`,
		`{` + wide.String() + `"k77":1}`: "repeated",
		`{"a":1e999}`:                    "too large",
		"{\"a\":\"\xff\"}":               "UTF-8",
		`{} {}`:                          "the end of the text",
	} {
		if err := Scan(text, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
	nested := func(n int) string { return `{"a":` + strings.Repeat("[", n-1) + strings.Repeat("]", n-1) + `}` }
	if err := Scan(nested(MaxDepth), nil); err != nil {
		t.Error(err)
	}
	if err := Scan(nested(MaxDepth+1), nil); !errors.Is(err, ErrTooDeep) {
		t.Errorf("got %v, want ErrTooDeep", err)
	}
}

func TestNoAllocation(t *testing.T) {
	const text = `{"name":"Sperl","seats":120,"tags":["a",{"b":1.5}]}`
	if n := testing.AllocsPerRun(10, func() {
		if raw, _ := Lookup(text, "seats"); Scan(text, func(_, _ string) {}) != nil || raw != "120" {
			t.Error("misread")
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
