// A word lattice, with times and language-model scores, from the state-level lattice of a beam search.
//
// The same words can meet at many times. As in the word-pair approximation (Schwartz and Austin, "A Comparison of Several
// Approximate Algorithms for Finding Multiple (N-best) Sentence Hypotheses"), only the best time is kept for each word
// before a given one. Every path that remains has its exact score.
#ifndef ASRPORT_WORD_LATTICE_H
#define ASRPORT_WORD_LATTICE_H

#include "lattice.h"
#include "lookahead.h"

// Each node has a time in `frames`. The other tables are of links, in the order of their sources.
struct WordLattice {
    std::vector<int32_t> frames, source, target, arc;
    std::vector<float> score, language;
};

// A path from one label to the next: the marks on it, with the loss up to each, and how much a path to its end may lose.
struct Span { int from; std::vector<StateLattice::Reached> marks; float slack; };

// Returns the spans of the paths into `last` that are within the beam, earliest first.
inline std::vector<Span> spans_within(const StateLattice& lattice, int last, float beam, const Graph& graph) {
    std::vector<Span> spans;
    std::vector<StateLattice::Reached> found;
    std::map<int, float> slacks = {{last, beam}};
    StateLattice::Walk walk(lattice, true);
    const auto context = [&](int node) {
        const Mark& mark = lattice.mark_at(node);
        // A label precedes its word's last phone, so its best time still depends on the phone and history before it.
        const Mark& earlier = lattice.mark_at(node && lattice.is_mark(lattice.before(node)) ? lattice.before(node) : 0);
        const int word = mark.label < 0 ? mark.label : graph.leaves[mark.label].arc;
        return std::tuple(word, mark.junction, mark.history, earlier.junction, earlier.history);
    };
    while (!slacks.empty() && slacks.rbegin()->first) {
        const auto [to, slack] = *slacks.rbegin();
        slacks.erase(to), walk.run({{lattice.before(to), 0}}, slack, found);
        std::sort(found.begin(), found.end(), [&](auto& a, auto& b) {
            return std::tuple(context(a.node), a.loss, a.node) < std::tuple(context(b.node), b.loss, b.node);
        });
        for (size_t i = 0, best = 0; i < found.size(); i++) {
            const auto [from, loss] = found[i];
            if (context(from) != context(found[best].node)) best = i;
            if (lattice.mark_at(from).time != lattice.mark_at(found[best].node).time) continue;  // each rival has its own mark
            spans.push_back({from, walk.marks_after(from), slack}), spans.back().marks.push_back({to, loss});
            slacks[from] = std::max(slacks[from], slack - loss);
        }
    }
    std::stable_sort(spans.begin(), spans.end(), [](const Span& a, const Span& b) { return a.from < b.from; });
    return spans;
}

// A label comes before the last phones of its word (see `Graph`), so it waits in a queue until they have ended.
// The search backs off early; here each link gets the n-gram's score for its own word, after the words before it.
class WordLinker {
    using Word = std::tuple<int, int, float>;  // the phones still to end, the label, and the n-gram's score
    using Queue = std::vector<Word>;
    // A node of the word lattice is at a mark, with some words waiting. Links lead to greater keys.
    using NodeKey = std::tuple<int, int, int, Queue>;  // the mark's node, minus the queue's size, the history, the queue
    struct Node { int time; double score; int number; };
    struct Link { float score, language; int arc; };
    struct Path {
        const Node* node;  // the last on it
        int history;
        Queue queue;
        float loss, loss_at_node;
    };

    const StateLattice& lattice;
    const Graph& graph;
    const LanguageModel* lm;
    std::map<NodeKey, Node> nodes;
    std::map<std::pair<const Node*, const Node*>, Link> links;

    // Ends the path's first waiting word at a mark.
    void link(Path& path, int at) {
        const Mark& mark = lattice.mark_at(at);
        const auto [phones, label, language] = path.queue.front();
        path.queue.erase(path.queue.begin());
        double score = mark.score;  // less what the search has paid for words that have not ended
        for (const Word& word : path.queue) score -= std::get<2>(word);
        for (int history = path.history; history > 0 && history != mark.history;) score -= lm->back_off(history);
        const NodeKey key = {at, -int(path.queue.size()), path.history, path.queue};
        const Node* node = &nodes.try_emplace(key, Node{mark.time, score, 0}).first->second;
        const bool is_word = label >= 0 && label < int(graph.leaves.size());
        const Link link = {float(node->score - path.node->score) - (path.loss - path.loss_at_node), language,
                           is_word ? graph.leaves[label].arc : NONE};
        Link& known = links.try_emplace({path.node, node}, link).first->second;
        if (link.score > known.score) known = link;
        path.node = node, path.loss_at_node = path.loss;
    }

    Path follow(Path path, const Span& span) {
        const float start_loss = path.loss;
        for (const auto [at, loss] : span.marks) {
            const Mark& mark = lattice.mark_at(at);
            const bool is_last = mark.label == int(graph.leaves.size());
            path.loss = start_loss + loss;
            if (mark.label == NONE)
                for (Word& word : path.queue) std::get<0>(word)--;
            else {
                const float language = lm && mark.label >= 0 ? lm->advance(path.history, mark.label) : 0;
                path.queue.emplace_back(graph.junctions[mark.junction].waiting, mark.label, language);
            }
            if (is_last) path.history = 0;
            while (!path.queue.empty() && (is_last || !std::get<0>(path.queue.front()))) link(path, at);
        }
        return path;
    }

  public:
    WordLinker(const StateLattice& lattice, const Graph& graph, const LanguageModel* lm) : lattice(lattice), graph(graph), lm(lm) {}

    WordLattice run(const std::vector<Span>& spans) {
        std::map<int, std::vector<Path>> paths = {{0, {{&nodes[{}], lm ? lm->start() : 0, {}, 0, 0}}}};
        for (const Span& span : spans) {
            paths.erase(paths.begin(), paths.lower_bound(span.from));
            std::vector<Path>& arrived = paths[span.marks.back().node];
            for (const Path& path : paths[span.from]) {
                if (path.loss + span.marks.back().loss > span.slack + ROUNDING) continue;
                Path longer = follow(path, span);
                const auto same = std::find_if(arrived.begin(), arrived.end(), [&](const Path& other) {
                    return other.node == longer.node && other.history == longer.history && other.queue == longer.queue;
                });
                if (same == arrived.end()) arrived.push_back(std::move(longer));
                else {  // the best way to the last node, and the best way on from it
                    const float before = std::min(same->loss_at_node, longer.loss_at_node);
                    same->loss = before + std::min(same->loss - same->loss_at_node, longer.loss - longer.loss_at_node);
                    same->loss_at_node = before;
                }
            }
        }
        WordLattice result;
        for (auto& [key, node] : nodes) node.number = int(result.frames.size()), result.frames.push_back(node.time);
        std::map<std::pair<int, int>, Link> ordered;
        for (const auto& [ends, link] : links) ordered[{ends.first->number, ends.second->number}] = link;
        for (const auto& [ends, link] : ordered) {
            result.source.push_back(ends.first), result.target.push_back(ends.second), result.arc.push_back(link.arc);
            result.score.push_back(link.score), result.language.push_back(link.language);
        }
        return result;
    }

    static constexpr float ROUNDING = 1e-3f;
};

inline WordLattice extract_words(const StateLattice& lattice, int last, float beam, const Graph& graph, const LanguageModel* lm) {
    return WordLinker(lattice, graph, lm).run(spans_within(lattice, last, beam, graph));
}

#endif
