// Viterbi and forward-backward, state by state, over a graph that is known in advance.
#ifndef ASRPORT_TRELLIS_H
#define ASRPORT_TRELLIS_H

#include <deque>
#include <functional>
#include <limits>
#include <queue>

#include "densities.h"
#include "graph.h"

// A timed label in a graph of one path: the next `hmms` HMMs of that path begin at frame `start`.
struct TimedLabel { int hmms, start; };

// The graph with every HMM spelled out. The junctions come first, in the order of their ranks.
struct StateGraph {
    struct Arc { int target; float weight; int transition, label; };
    struct Node { int first_arc, state, frames_to_end, end; };
    struct Window { int start, deadline; };  // at frame t, a path needs start <= t and t + frames_to_end < deadline
    static constexpr int UNREACHABLE = 1 << 30;
    std::vector<Arc> arcs;
    std::vector<Node> nodes;  // and one more, to close the last range of arcs
    std::vector<Window> windows;  // for each node, if there are timed labels
    int junctions, start;

    StateGraph(const Graph& graph, const std::vector<TimedLabel>& labels, int frames) : junctions(int(graph.junctions.size())) {
        const Inventory& inventory = *graph.inventory;
        const std::vector<int32_t> rank = rank_junctions(graph);
        std::vector<int32_t> by_rank(junctions), first_node(graph.instances.size());
        for (int j = 0; j < junctions; j++) by_rank[rank[j]] = j;
        start = rank[0];
        int count = junctions;
        for (size_t i = 0; i < first_node.size(); i++) {
            first_node[i] = count;
            if (graph.instances[i].hmm != NONE) count += graph.hmms[graph.instances[i].hmm].size;
        }
        const auto leave = [&](const Graph::Instance& instance, float weight, int transition) {
            for (int x = instance.first_exit; x < instance.last_exit; x++)
                arcs.push_back({rank[graph.exits[x].junction], weight + graph.exits[x].weight, transition, graph.exits[x].label});
        };
        const auto add_row = [&](int i, int from) {
            const Graph::Instance& instance = graph.instances[i];
            if (instance.hmm == NONE) return leave(instance, 0, NONE);
            const Graph::Hmm& hmm = graph.hmms[instance.hmm];
            for (int to = 1; to <= hmm.size + 1; to++) {
                const int transition = inventory.transition(hmm.phone, from, to);
                const float weight = inventory.transitions[transition];
                if (!possible(weight)) continue;
                if (to > hmm.size) leave(instance, weight, transition);
                else arcs.push_back({first_node[i] + to - 1, weight, transition, NONE});
            }
        };
        for (const int j : by_rank) {
            nodes.push_back({int(arcs.size()), NONE, UNREACHABLE, graph.junctions[j].end});
            for (int e = graph.junctions[j].first_entry; e < graph.junctions[j].last_entry; e++) add_row(graph.entries[e], 0);
        }
        for (size_t i = 0; i < first_node.size(); i++) {
            if (graph.instances[i].hmm == NONE) continue;
            const Graph::Hmm& hmm = graph.hmms[graph.instances[i].hmm];
            for (int s = 0; s < hmm.size; s++) {
                nodes.push_back({int(arcs.size()), graph.hmm_states[hmm.first_state + s], UNREACHABLE, NONE});
                add_row(int(i), s + 1);
            }
        }
        nodes.push_back({int(arcs.size()), NONE, UNREACHABLE, NONE});
        measure_distances(count);
        if (labels.empty() || nodes[start].frames_to_end > frames) return;

        // A label can last as long as its HMMs need if `due`, its start plus the frames that the rest needs, never falls.
        std::vector<int32_t> label_of(count, 0), rest = {nodes[start].frames_to_end}, due;
        int left = labels[0].hmms;
        for (size_t i = 0; i < first_node.size(); i++) {
            const Graph::Instance& instance = graph.instances[i];
            if (instance.hmm == NONE) continue;
            if (rest.size() > labels.size()) throw std::invalid_argument("timed labels need a graph of one path");
            std::fill_n(&label_of[first_node[i]], graph.hmms[instance.hmm].size, int(rest.size()) - 1);
            if (--left) continue;
            if (rest.size() < labels.size()) left = labels[rest.size()].hmms;
            rest.push_back(nodes[rank[graph.exits[instance.first_exit].junction]].frames_to_end);
        }
        for (size_t k = 0; k < labels.size(); k++) due.push_back(std::clamp(labels[k].start + rest.at(k), rest[0], frames));
        due[0] = rest[0], due.push_back(frames);
        make_rising(due);
        for (const int k : label_of) windows.push_back({due[k] - rest[k], due[k + 1]});
    }

  private:
    // Where the values fall, they meet halfway. So a label that is too short takes frames from both its neighbours.
    static void make_rising(std::vector<int32_t>& values) {
        std::vector<int32_t> highest = values;
        for (size_t k = 1; k < values.size(); k++) highest[k] = std::max(highest[k], highest[k - 1]);
        for (size_t k = values.size() - 1; k-- > 0;) values[k] = std::min(values[k], values[k + 1]);
        for (size_t k = 0; k < values.size(); k++) values[k] += (highest[k] - values[k]) / 2;
    }

    void measure_distances(int count) {
        std::vector<int32_t> head(count, NONE), next(arcs.size()), source(arcs.size());
        std::deque<int> pending;
        for (int n = 0; n < count; n++) {
            for (int a = nodes[n].first_arc; a < nodes[n + 1].first_arc; a++)
                source[a] = n, next[a] = head[arcs[a].target], head[arcs[a].target] = a;
            if (nodes[n].end != NONE) nodes[n].frames_to_end = 0, pending.push_back(n);
        }
        while (!pending.empty()) {
            const int n = pending.front(), distance = nodes[n].frames_to_end + (n >= junctions);
            pending.pop_front();
            for (int a = head[n]; a != NONE; a = next[a]) {
                if (nodes[source[a]].frames_to_end <= distance) continue;
                nodes[source[a]].frames_to_end = distance;
                if (n >= junctions) pending.push_back(source[a]);
                else pending.push_front(source[a]);
            }
        }
    }
};

struct Path {
    int end;
    double score;
    std::vector<int32_t> states, transitions, labels;  // a state for each frame; the transitions and labels in order
    std::vector<float> emissions;
};

// With SUM, cells hold scaled probabilities that add; without, logarithms of which the best wins.
template <bool SUM>
class Trellis {
    struct Cell { int node, arc, previous; float emission; double value; };
    struct Step { int arc, previous; float emission; };
    static constexpr size_t MAX_CELLS = size_t(1) << (SUM ? 25 : 27);

    const StateGraph& graph;
    const int frame_count;
    StateScores scores;
    std::vector<double> arc_values;
    std::vector<Cell> cells;      // SUM keeps them all; Viterbi keeps those of the last frame, and all steps
    std::vector<Step> steps;
    std::vector<size_t> frame_starts;
    std::vector<double> frame_scales;
    std::vector<Cell> pending;    // what reaches each node, before it is known to survive
    std::vector<int32_t> reached;
    std::vector<double> sorted;
    std::priority_queue<int, std::vector<int>, std::greater<int>> junctions;
    double log_scale = 0;

    void keep(const Cell& cell) {
        cells.push_back(cell);
        const int index = int(steps.size());
        if (!SUM) steps.push_back({cell.arc, cell.previous, cell.emission}), cells.back().previous = index;
        for (int a = graph.nodes[cell.node].first_arc; a < graph.nodes[cell.node + 1].first_arc; a++) {
            const int target = graph.arcs[a].target;
            const double value = SUM ? cell.value * arc_values[a] : cell.value + graph.arcs[a].weight;
            Cell& next = pending[target];
            if (next.node == NONE) {
                next = {target, a, index, 0, value};
                if (target < graph.junctions) junctions.push(target);
                else reached.push_back(target);
            } else if (SUM) next.value += value;
            else if (value > next.value) next = {target, a, index, 0, value};
        }
    }
    Cell take(int node) {
        const Cell cell = pending[node];
        pending[node].node = NONE;
        return cell;
    }
    void pass_junctions() {
        while (!junctions.empty()) {
            const int node = junctions.top();
            junctions.pop();
            keep(take(node));
        }
    }

  public:
    // How far the best path was passed over because it could not have reached the end in time. If this nears the beam,
    // the result was forced through what the beam happened to leave.
    double forced = 0;

    Trellis(const StateGraph& graph, const Evidence& evidence)
        : graph(graph), frame_count(evidence.count), scores(evidence),
          pending(graph.nodes.size(), {NONE, 0, 0, 0, 0}) {
        if (SUM)
            for (const StateGraph::Arc& arc : graph.arcs) arc_values.push_back(std::exp(double(arc.weight)));
    }

    bool forward(double beam, size_t max_active) {
        if (graph.nodes[graph.start].frames_to_end > frame_count) return false;
        max_active = std::min(max_active, MAX_CELLS / (frame_count + 1) + 1);
        frame_starts.push_back(0);
        keep({graph.start, NONE, NONE, 0, SUM ? 1.0 : 0.0});
        pass_junctions();
        std::vector<Cell> active;
        for (int t = 0; t < frame_count; t++) {
            scores.go_to(t);
            active.clear();
            double best = IMPOSSIBLE, best_late = IMPOSSIBLE;
            for (const int node : reached) {
                Cell cell = take(node);
                if (!graph.windows.empty()) {
                    const StateGraph::Window& window = graph.windows[node];
                    if (t < window.start || t + graph.nodes[node].frames_to_end >= window.deadline) continue;
                }
                cell.emission = scores(graph.nodes[node].state);
                cell.value = (SUM ? std::log(cell.value) : cell.value) + cell.emission;
                if (graph.nodes[node].frames_to_end >= frame_count - t) best_late = std::max(best_late, cell.value);
                else best = std::max(best, cell.value), active.push_back(cell);
            }
            if (!possible(best)) return false;
            forced += std::max(0.0, best_late - best);
            double cutoff = best - beam;
            if (active.size() > max_active) {
                sorted.clear();
                for (const Cell& cell : active) sorted.push_back(-cell.value);
                std::nth_element(sorted.begin(), sorted.begin() + max_active, sorted.end());
                cutoff = std::max(cutoff, -sorted[max_active]);
            }
            reached.clear();
            if (!SUM) cells.clear();
            frame_starts.push_back(cells.size()), frame_scales.push_back(best);
            log_scale += best;
            size_t kept = 0;
            for (Cell& cell : active)
                if (cell.value >= cutoff && (kept++ < 2 * max_active || cell.value == best)) {
                    cell.value = SUM ? std::exp(cell.value - best) : cell.value - best;
                    keep(cell);
                }
            pass_junctions();
        }
        return true;
    }

    // The best path to each of the network's final nodes that was reached, best first.
    std::vector<Path> best_paths(size_t most) {
        std::vector<Cell> ends;
        for (const Cell& cell : cells)
            if (graph.nodes[cell.node].end != NONE) ends.push_back(cell);
        std::stable_sort(ends.begin(), ends.end(), [](const Cell& a, const Cell& b) { return a.value > b.value; });
        std::vector<Path> paths(std::min(most, ends.size()));
        for (size_t i = 0; i < paths.size(); i++) {
            Path& path = paths[i];
            path.end = graph.nodes[ends[i].node].end, path.score = log_scale + ends[i].value;
            for (const Step* step = &steps[ends[i].previous]; step->arc != NONE; step = &steps[step->previous]) {
                const StateGraph::Arc& arc = graph.arcs[step->arc];
                if (arc.transition != NONE) path.transitions.push_back(arc.transition);
                if (arc.label != NONE) path.labels.push_back(arc.label);
                if (arc.target < graph.junctions) continue;
                path.states.push_back(graph.nodes[arc.target].state), path.emissions.push_back(step->emission);
            }
            for (auto* list : {&path.states, &path.transitions, &path.labels}) std::reverse(list->begin(), list->end());
            std::reverse(path.emissions.begin(), path.emissions.end());
        }
        return paths;
    }

    // Posteriors of states and transitions, and the log-likelihood. Each cell passes its posterior back to the cells
    // that reached it, in proportion to what they brought, so nothing here can overflow.
    double backward(Shares& shares, double* transition_counts) {
        constexpr double NEGLIGIBLE = 1e-5;
        double total = 0;
        for (size_t c = frame_starts.back(); c < cells.size(); c++)
            if (graph.nodes[cells[c].node].end != NONE) total += cells[c].value;
        if (!(total > std::numeric_limits<double>::min())) return IMPOSSIBLE;
        frame_starts.push_back(cells.size());
        std::vector<double> factor(graph.nodes.size()), posteriors;  // a posterior over the mass that arrived
        for (int t = frame_count; t >= 0; t--) {
            const size_t first = frame_starts[t], last = frame_starts[t + 1];
            posteriors.assign(last - first, 0);
            for (size_t c = last; c-- > first;) {
                const Cell& cell = cells[c];
                double posterior = t == frame_count && graph.nodes[cell.node].end != NONE ? cell.value / total : 0;
                for (int a = graph.nodes[cell.node].first_arc; a < graph.nodes[cell.node + 1].first_arc; a++) {
                    const double flow = cell.value * arc_values[a] * factor[graph.arcs[a].target];
                    posterior += flow;
                    if (graph.arcs[a].transition != NONE) transition_counts[graph.arcs[a].transition] += flow;
                }
                posteriors[c - first] = posterior;
                if (cell.node < graph.junctions && posterior > 1e-12) factor[cell.node] = posterior / std::max(cell.value, 1e-300);
            }
            if (t < frame_count)
                for (size_t c = last; c < frame_starts[t + 2]; c++) factor[cells[c].node] = 0;
            for (size_t c = first; c < last; c++) {
                const Cell& cell = cells[c];
                const double posterior = posteriors[c - first];
                if (cell.node < graph.junctions) factor[cell.node] = 0;
                else if (posterior > 1e-12) {
                    const double arrived = std::log(cell.value) + frame_scales[t - 1] - cell.emission;
                    factor[cell.node] = posterior * std::exp(std::min(-arrived, 700.0));
                    if (posterior > NEGLIGIBLE) shares.add(t - 1, graph.nodes[cell.node].state, float(posterior));
                }
            }
        }
        return log_scale + std::log(total);
    }
};

constexpr int WIDENINGS = 2;

inline std::vector<Path> viterbi(const Graph& source, const Evidence& evidence, double beam, size_t max_active, size_t most,
                                 const std::vector<TimedLabel>& labels = {}) {
    const StateGraph graph(source, labels, evidence.count);
    for (int attempt = 0;; attempt++, beam *= 3) {
        Trellis<false> trellis(graph, evidence);
        const bool through = trellis.forward(beam, max_active);
        if (through && (trellis.forced < beam / 2 || attempt == WIDENINGS)) return trellis.best_paths(most);
        if (attempt == WIDENINGS) return {};
    }
}

inline double forward_backward(const Graph& source, const Evidence& evidence, double beam, size_t max_active,
                               Shares& shares, double* transition_counts, const std::vector<TimedLabel>& labels = {}) {
    constexpr double WIDEST = 600;  // what a double's exponent can span
    const StateGraph graph(source, labels, evidence.count);
    for (;; beam *= 3) {
        Trellis<true> trellis(graph, evidence);
        const bool through = trellis.forward(std::min(beam, WIDEST), max_active);
        if (through && (trellis.forced < beam / 2 || beam >= WIDEST)) return trellis.backward(shares, transition_counts);
        if (!(beam < WIDEST)) return IMPOSSIBLE;
    }
}

#endif
