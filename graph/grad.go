package graph

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/hinf/hinf/internal/kernel"
)

// Grad returns the gradient of a 1×1 loss with respect to each variable, which may be any node
// that the loss depends on; variables count as independent of each other. The results are
// ordinary nodes and can be differentiated again.
//
// Gorgonia's nodes remember their derivative, so its second Grad on a graph is silently wrong.
// Each call here therefore replays the loss into a fresh Gorgonia graph, differentiates that once,
// and replays the gradients back.
func Grad(loss *Node, variables ...*Node) []*Node {
	gradients, err := differentiate(loss, variables)
	if err != nil {
		return slices.Repeat([]*Node{loss.graph.fail(err)}, len(variables))
	}
	return gradients
}

func differentiate(loss *Node, variables []*Node) ([]*Node, error) {
	home, err := commonGraph(append([]*Node{loss}, variables...))
	if err != nil {
		return nil, err
	}
	if loss.rows != 1 || loss.cols != 1 {
		return nil, fmt.Errorf("the loss is %d×%d; reduce it with Sum or Mean", loss.rows, loss.cols)
	}
	varying := varyingNodes(loss, variables)
	for i, v := range variables {
		if !varying[v] || v.uniform {
			return nil, fmt.Errorf("the loss does not depend on variable %d %q, or only through StopGradient", i, v.name)
		}
	}

	// Whatever does not vary enters the fresh graph as an input, however it was computed.
	fresh, copies, originals := New(), map[*Node]*Node{}, map[*Node]*Node{}
	root := fresh.replay(loss, copies, func(n *Node) *Node {
		if varying[n] && !slices.Contains(variables, n) {
			return nil
		}
		input := fresh.Input(fmt.Sprint(n.id), n.rows, n.cols)
		originals[input] = n
		return input
	})
	for n, c := range copies {
		c.varying = c.varying || varying[n]
	}
	wrt := make([]*gorgonia.Node, len(variables))
	for i, v := range variables {
		wrt[i] = copies[v].ref
	}
	gradients, err := fresh.gradOnce(root, wrt)
	if err != nil {
		return nil, err
	}
	back := map[*Node]*Node{}
	for i, n := range gradients {
		gradients[i] = home.replay(n, back, func(n *Node) *Node { return originals[n] })
	}
	return gradients, home.err
}

// varyingNodes finds the nodes on a differentiable path between a variable and the loss.
func varyingNodes(loss *Node, variables []*Node) map[*Node]bool {
	varying := map[*Node]bool{}
	var visit func(*Node) bool
	visit = func(n *Node) bool {
		if result, seen := varying[n]; seen {
			return result
		}
		result := slices.Contains(variables, n)
		if !result {
			for i, arg := range n.args {
				result = n.op.passesGradient(i) && visit(arg) || result
			}
		}
		varying[n] = result
		return result
	}
	visit(loss)
	return varying
}

// gradOnce is the only caller of gorgonia.Grad, and g is never used for another.
func (g *Graph) gradOnce(loss *Node, wrt []*gorgonia.Node) ([]*Node, error) {
	if g.err != nil {
		return nil, g.err
	}
	defer g.lock()()
	g.locked, g.unread = true, map[*Node]bool{}
	cost, err := gorgonia.ApplyOp(&scalarOp{gorgoniaOp{node: loss, serial: ^uint32(0)}}, loss.ref)
	if err != nil {
		return nil, err
	}
	refs, err := gorgonia.Grad(cost, wrt...)
	if err = errors.Join(g.err, err); err != nil {
		return nil, err
	}
	gradients := make([]*Node, len(refs))
	for i, ref := range refs {
		gradients[i] = g.adopt(ref)
	}
	return gradients, g.checkTerms()
}

// adopt returns the node for ref. The only nodes that Gorgonia makes itself are the additions
// that gather the terms of a gradient.
func (g *Graph) adopt(ref *gorgonia.Node) *Node {
	known := g.nodes[ref]
	delete(g.unread, known)
	if _, own := ref.Op().(*gorgoniaOp); known != nil && (own || known.op == nil) {
		return known
	}
	var args []*Node
	for children := g.expr.From(ref.ID()); children.Next(); {
		args = append(args, g.adopt(children.Node().(*gorgonia.Node)))
	}
	if known != nil {
		return known // two nodes can have the same terms, and so share a sum
	}
	if len(args) != 2 {
		return g.fail(fmt.Errorf("unexpected node %v from Gorgonia", ref))
	}
	rows, cols := args[0].Dims()
	add := &op{kind: elementwise, function: kernel.Add, rows: rows, cols: cols}
	return g.register(fmt.Sprint("sum ", ref.ID()), ref, &Node{rows: rows, cols: cols, op: add, args: args})
}

// checkTerms catches two of those additions being merged by a collision of their 32-bit hashes:
// the terms of one would never be read back.
func (g *Graph) checkTerms() error {
	if len(g.unread) > 0 {
		return errHashCollision
	}
	return g.err
}
