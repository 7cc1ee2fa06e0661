package query

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/squidgate/squidgate/internal/model/rows"
)

func mustAdd(t *testing.T, tree *Tree, parent *Node, relation string) *Node {
	t.Helper()
	n, err := tree.AddChild(parent, relation, Embed)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

func TestRelationsAreLimitedInDepthAndNumber(t *testing.T) {
	tree := NewTree()
	n := tree.Root
	for range MaxDepth {
		n = mustAdd(t, tree, n, "r")
	}
	if _, err := tree.AddChild(n, "r", Embed); !errors.Is(err, ErrTooDeep) {
		t.Errorf("got %v", err)
	}
	for range MaxRelations - MaxDepth {
		mustAdd(t, tree, tree.Root, "r")
	}
	if _, err := tree.Through(tree.Root, "r", Never, ""); !errors.Is(err, ErrTooManyRelations) {
		t.Errorf("got %v", err)
	}
}

func TestAPathHasOneNodeOfItsOwn(t *testing.T) {
	tree := NewTree()
	embed := mustAdd(t, tree, tree.Root, "a")
	first, _ := tree.Through(tree.Root, "a", Never, "instead")
	again, _ := tree.Through(tree.Root, "a", Never, "instead")
	if first == embed || first != again || first.Filtering != Never || first.Instead != "instead" {
		t.Errorf("got %+v", first)
	}
	below := mustAdd(t, tree, first, "b")
	if got := string(below.AppendPath(nil, tree.Root)) + " " + string(below.AppendPath(nil, first)); got != "a.b b" {
		t.Errorf("got %s", got)
	}
}

// filled gives a tree with a name or a value in every place that can hold one.
// The values, and all else that the caller chose, hold the word private.
func filled(t *testing.T) (tree *Tree, child *Node) {
	tree = NewTree()
	root := tree.Root
	child = mustAdd(t, tree, root, "child")
	child.Alias, child.Modifiers = "private", []string{"inner"}
	root.Fields = append(root.Fields, Field{Kind: Column, Name: "field", Alias: "private", Inside: "private", Cast: "private", ResultCast: "private"}, Field{Kind: Star})
	tree.Write = Write{Arguments: []Argument{{Pair: Pair{"key", "private"}}}, Body: Body{text: "private"}}
	root.Reads = append(root.Reads, Read{Name: "read"})
	root.Filters = append(root.Filters, Expr{Kind: Call, Text: "not", Args: tree.Args(Expr{Kind: Call, Text: "in", Args: tree.Args(
		Expr{Kind: Column, Text: "filtered", Inside: "private", Node: child}, Expr{Kind: Literal, Text: "private"}, Expr{Kind: Literal, Type: Date, Text: "private"},
	)})})
	root.Order = append(root.Order, Expr{Kind: Column, Text: "sorted", Node: root}, Expr{Kind: Output, Text: "private", Node: root})
	root.Options, tree.Parameters = append(root.Options, Pair{"limit", "private"}), append(tree.Parameters, Pair{"key", "private"})
	root.View.Conditions = append(root.View.Conditions, rows.Condition{Column: "condition"})
	tree.FieldSets = append(tree.FieldSets, FieldSet{"type", tree.Names("name")})
	return tree, child
}

func TestEachColumnFindsEveryColumnAtItsOwnHop(t *testing.T) {
	tree, child := filled(t)
	var got []string
	tree.Root.EachColumn(func(of *Node, column Read) bool {
		got = append(got, fmt.Sprint(of.Index, column.Name, " ", column.SelectedOrSorted))
		return true
	})
	if want := []string{"0field true", "0read false", "1filtered false", "0sorted true"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if filter := &tree.Root.Filters[0]; filter.Within(tree.Root) || !filter.Within(child) {
		t.Error("the filter is not within the child alone")
	}
}

func TestRedactLeavesNoTextOfTheCallers(t *testing.T) {
	tree, child := filled(t)
	tree.Redact()
	if got := fmt.Sprint(*tree.Root, *child, tree.Parameters, tree.Write); strings.Contains(got, "private") || !strings.Contains(got, "filtered") {
		t.Errorf("got %s", got)
	}
	if child.Alias != tree.Root.Order[1].Text {
		t.Error("two uses of one alias no longer agree")
	}
}

func TestAReleasedTreeKeepsNothingOfItsRequest(t *testing.T) {
	describe := func(tree *Tree, nodes []*Node) string {
		visible := *tree
		visible.Root, visible.memory = nil, memory{}
		return fmt.Sprint(visible, *nodes[0], *nodes[1], tree.nodes, tree.exprs, tree.names, tree.pairs)
	}
	tree, _ := filled(t)
	nodes := tree.Nodes()
	tree.Input.Query, tree.Returns = "a=b", true
	if _, err := tree.Pairs(); err != nil {
		t.Fatal(err)
	}
	tree.Release()
	if got, want := describe(tree, nodes), describe(&Tree{}, []*Node{{}, {}}); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestFieldSetsMergeByType(t *testing.T) {
	tree := NewTree()
	tree.FieldSets = []FieldSet{{"b", tree.Names("y", "id")}, {"a", tree.Names("id")}, {"b", tree.Names("x", "y")}}
	if err := tree.MergeFieldSets(); err != nil || fmt.Sprint(tree.FieldSets) != "[{a []} {b [x y]}]" {
		t.Errorf("got %v, %v", tree.FieldSets, err)
	}
	if tree.FieldSet("b") != &tree.FieldSets[1] || tree.FieldSet("c") != nil {
		t.Error("a set is not found by its type")
	}
	for i := range MaxFields {
		tree.FieldSets = append(tree.FieldSets, FieldSet{Type: strconv.Itoa(i)})
	}
	if err := tree.MergeFieldSets(); !errors.Is(err, ErrTooManyFields) {
		t.Errorf("got %v", err)
	}
}
