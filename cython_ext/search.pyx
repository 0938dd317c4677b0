"""The Python interface of the graph builder, Viterbi, forward-backward and beam search.

Indices are int32 and scores are float32 natural logarithms, in which -1e30 is impossible. Every array is C-contiguous.
A tree reference is a node's index or, if it is negative, the complement of a state's.

All three searches take:

packed : `model.hmm.mixtures.Packed` or None
    The densities of at least the inventory's states.
frames : (frames, dimension)
    In the densities' space. Without densities, the score of each state but the last, which is never possible.
beam, max_active
    How far below a frame's best score, and among how many of its best, a path survives.
"""

include "border.pxi"

from libcpp.memory cimport unique_ptr

cdef extern from "densities.h" nogil:
    cdef struct Evidence:
        const Densities* densities
        const float* rows
        int count, width

cdef extern from "graph.h" nogil:
    int MAX_STATES, MAX_WIDTH

    cdef cppclass CInventory "Inventory":
        int phones, width, ahead, silence, states
        vector[int32_t] root_offsets, roots, transparent, nodes, positions, answers, transition_offsets
        vector[float] transitions

    cdef cppclass CPronunciations "Pronunciations":
        vector[int32_t] word_offsets, phone_offsets, phones
        vector[float] weights

    cdef cppclass WordNetwork:
        vector[int32_t] source, target, word, pausing
        vector[float] weight, final_weight
        float edge[2]
        float pause[2]

    cdef struct Leaf:
        int arc, pronunciation

    cdef cppclass CGraph "Graph":
        vector[Leaf] leaves

    bint possible(double)
    void build_graph(const CInventory&, const CPronunciations&, const WordNetwork&, CGraph&) except +
    vector[int32_t] rank_junctions(const CGraph&) except +

cdef extern from "trellis.h" nogil:
    cdef cppclass Path:
        int end
        double score
        vector[int32_t] states, transitions, labels
        vector[float] emissions

    vector[Path] viterbi(const CGraph&, const Evidence&, double, size_t, size_t) except +
    double forward_backward(const CGraph&, const Evidence&, double, size_t, Shares&, double*) except +

cdef extern from "transcripts.h" nogil:
    cdef cppclass Forced:
        vector[Path] paths
        vector[Leaf] leaves

    cdef cppclass CTranscripts "Transcripts":
        vector[int32_t] words, word_offsets, frame_offsets, starts, exact
        float word_weight
        float edge[2]
        float pause[2]
        vector[Forced] best_paths(const CInventory&, const CPronunciations&, Evidence, double, size_t) except +
        vector[double] all_paths(const CInventory&, const CPronunciations&, Evidence, double, size_t, Shares&,
                                 double*) except +

cdef extern from "beam.h" nogil:
    cdef struct NGram:
        const int32_t* offsets
        const int32_t* arc_word
        const int32_t* arc_state
        const int32_t* backoff_state
        const float* arc_score
        const float* backoff_score
        int states, words, start, end_word

    cdef cppclass LanguageModel:
        LanguageModel(const CGraph&, const NGram&, const int32_t*, float) except +

    cdef struct Pruning:
        float beam, word_beam
        int max_active

    cdef cppclass Sentence:
        double score
        cbool complete
        vector[int32_t] labels

    cdef cppclass WordLattice:
        vector[int32_t] frames, source, target, arc
        vector[float] score, language

    cdef cppclass Composition:
        pass

    cdef cppclass CSearch "Search":
        void advance(const Evidence&) except +
        vector[Sentence] partial() except +
        vector[Sentence] finish(size_t) except +
        WordLattice word_lattice(float, const LanguageModel*) except +

    cdef cppclass Decoder:
        Decoder(const CGraph&, const LanguageModel*, const int32_t*) except +
        unique_ptr[Composition] borrow() except +
        void give_back(unique_ptr[Composition]&) except +
        unique_ptr[CSearch] start(Composition&, Pruning, bint, bint) except +


cdef int copy_ints(vector[int32_t]& target, const int32_t[::1] values, Py_ssize_t low, Py_ssize_t high,
                   str name) except -1:
    cdef Py_ssize_t i
    target.resize(values.shape[0])
    for i in range(values.shape[0]):
        if not low <= values[i] < high:
            raise ValueError(f"{name} out of range")
        target[i] = values[i]
    return 0


cdef int copy_floats(vector[float]& target, const float[::1] values, size_t count, str name) except -1:
    if <size_t> values.shape[0] != count:
        raise ValueError(f"{values.shape[0]} {name} instead of {count}")
    target.assign(&values[0], &values[0] + count)
    return 0


cdef int copy_sizes(vector[int32_t]& offsets, sizes, Py_ssize_t largest, str name, int least=1) except -1:
    if len(sizes) and not least <= sizes.min() <= sizes.max() <= largest:
        raise ValueError(f"{name} must be from {least} to {largest}")
    return copy_ints(offsets, np.cumsum(np.append(0, sizes), dtype=np.int32), 0, 2**31 - 1, name)


cdef list spelled(const vector[int32_t]& labels, const vector[Leaf]& leaves):
    cdef size_t i
    cdef Leaf leaf
    result = []
    for i in range(labels.size()):
        leaf = Leaf(-1, -1) if labels[i] < 0 else leaves[labels[i]]
        result.append((leaf.arc, leaf.pronunciation))
    return result


cdef tuple as_tuple(const Path& path, const vector[Leaf]& leaves):
    return (path.end, path.score, as_ints(path.states), as_floats(path.emissions), as_ints(path.transitions),
            spelled(path.labels, leaves))


cdef class Inventory:
    """A model's phones and trees.

    sizes : (phones,)
        The emitting states of each phone.
    roots : (sum of sizes,)
        A tree reference for each of those states, phone by phone.
    transparent : (phones,)
        1 for a phone that its neighbours look through.
    transitions : (sum of (sizes + 2) ** 2,)
        Each phone's matrix with its entry and exit states, row by row.
    nodes : (nodes, 3)
        A question, and the references for yes and for no.
    positions : (questions,)
        The neighbour that each question asks about; 0 is the phone itself.
    answers : (questions, phones)
        1 where the answer is yes.
    silence, states
        The silence phone's index, and the number of tied states.
    """

    cdef CInventory data

    def __init__(self, sizes, roots, transparent, transitions, nodes, positions, answers, int silence, int states):
        cdef CInventory* data = &self.data
        data.phones, data.silence, data.states = len(sizes), silence, states
        copy_sizes(data.root_offsets, sizes, MAX_STATES, "the states of a phone")
        copy_sizes(data.transition_offsets, (sizes + 2) ** 2, 2**30, "transitions")
        copy_floats(data.transitions, transitions, data.transition_offsets.back(), "transitions")
        copy_ints(data.roots, roots, -states, len(nodes), "root")
        copy_ints(data.transparent, transparent, 0, 2, "transparent")
        copy_ints(data.positions, positions, -MAX_WIDTH, MAX_WIDTH + 1, "position")
        copy_ints(data.answers, answers.ravel(), 0, 2, "answer")
        copy_ints(data.nodes, nodes.ravel(), -states, 2**31 - 1, "node")
        check_range(nodes[:, 0].copy(), 0, len(positions), "question")
        check_range(nodes[:, 1:].ravel(), -states, len(nodes), "child")
        if not (len(roots) == data.root_offsets.back() and len(transparent) == data.phones and nodes.shape[1] == 3
                and answers.shape == (len(positions), data.phones) and 0 <= silence < data.phones):
            raise ValueError("the phones' tables do not fit each other")
        data.width = np.abs(positions[nodes[:, 0]]).max(initial=0)
        data.ahead = positions[nodes[:, 0]].max(initial=0)

    cdef Evidence evidence(self, packed, const float[:, ::1] frames, Densities* model) except *:
        """`model` is room for the densities, which the result points to."""
        if packed is None:
            if frames.shape[1] != self.data.states - 1:
                raise ValueError(f"a table of {frames.shape[1]} columns instead of {self.data.states - 1}")
            return Evidence(NULL, &frames[0, 0], frames.shape[0], frames.shape[1])
        model[0] = checked_densities(packed, frames)
        if model.states < self.data.states:
            raise ValueError("the graph has states that the densities lack")
        return Evidence(model, &frames[0, 0], frames.shape[0], frames.shape[1])


cdef class Pronunciations:
    """A lexicon in an inventory's phones.

    variants : (words,)
        The number of pronunciations of each word.
    lengths : (sum of variants,)
        The number of phones in each pronunciation, word by word. It may be 0.
    phones : (sum of lengths,)
        Indices into the inventory.
    weights : (sum of variants,)
        The score for taking each pronunciation.
    """

    cdef CPronunciations data
    cdef Inventory inventory

    def __init__(self, Inventory inventory not None, variants, lengths, phones, weights):
        self.inventory = inventory
        copy_sizes(self.data.word_offsets, variants, 2**20, "the pronunciations of a word")
        copy_sizes(self.data.phone_offsets, lengths, 2000, "the phones of a word", 0)
        copy_ints(self.data.phones, phones, 0, inventory.data.phones, "phone")
        copy_floats(self.data.weights, weights, len(lengths), "weights")
        if self.data.word_offsets.back() != len(lengths) or self.data.phone_offsets.back() != len(phones):
            raise ValueError("the pronunciations' tables do not fit each other")


cdef class Graph:
    """A word network, expanded to HMMs in context. It starts at node 0.

    source, target : (arcs,)
        The nodes that each arc joins.
    word : (arcs,)
        An index into the lexicon, or -1 for an arc without a word.
    weight : (arcs,)
        The score for taking each arc.
    final_weight : (nodes,)
        The score for ending at each node.
    pausing : (nodes,)
        1 where silence may stand between two words.
    edge, pause : (2,)
        The scores without and with silence: at each end of the utterance, and between two words.
    """

    cdef CGraph data
    cdef Inventory inventory
    cdef vector[int32_t] words
    cdef LanguageModel* lm
    cdef Decoder* decoder
    cdef object ngram

    def __init__(self, Pronunciations lexicon not None, source, target, word, weight, final_weight, pausing, edge,
                 pause):
        cdef WordNetwork network
        copy_ints(network.source, source, 0, len(final_weight), "source")
        copy_ints(network.target, target, 0, len(final_weight), "target")
        copy_ints(network.word, word, -1, lexicon.data.word_offsets.size() - 1, "word")
        copy_floats(network.weight, weight, len(word), "weights")
        copy_floats(network.final_weight, final_weight, max(1, len(final_weight)), "final weights")
        copy_ints(network.pausing, pausing, 0, 2, "pausing")
        if not (len(source) == len(target) == len(word) and len(pausing) == len(final_weight)):
            raise ValueError("the network's tables differ in length")
        network.edge, network.pause = edge, pause
        self.inventory, self.words = lexicon.inventory, network.word
        with nogil:
            build_graph(self.inventory.data, lexicon.data, network, self.data)
            rank_junctions(self.data)

    def __dealloc__(self):
        del self.decoder
        del self.lm

    def attach(self, ngram, const int32_t[::1] arc_words, float weight):
        """Let an `lm.ngram.NGram`, times `weight`, score the words in a `BeamSearch`.

        arc_words : (arcs,)
            Each arc's word, as an index into the n-gram's words.
        """
        cdef const int32_t[::1] offsets = ngram.offsets, word = ngram.arc_word, state = ngram.arc_state
        cdef const int32_t[::1] backoff = ngram.backoff_state
        cdef const float[::1] score = ngram.arc_log_probability, backoff_score = ngram.backoff_weight
        cdef NGram view = NGram(&offsets[0], &word[0], &state[0], &backoff[0], &score[0], &backoff_score[0],
                                len(backoff), len(ngram.words), ngram.start, ngram.end_word)
        if not (self.lm == NULL and self.decoder == NULL and backoff[0] == -1
                and <size_t> len(arc_words) == self.words.size() and len(word) == len(state) == len(score)
                and len(offsets) - 1 == len(backoff_score) == view.states > view.start >= 0
                and offsets[1] == view.words > view.end_word >= 0):
            raise ValueError("the n-gram's tables do not fit each other")
        check_range(offsets, 0, len(word) + 1, "offset")
        check_range(word, 0, view.words, "word")
        check_range(arc_words, 0, view.words, "word")
        check_range(state, 0, view.states, "state")
        check_range(backoff[1:], 0, view.states, "back-off state")
        self.ngram = ngram
        with nogil:
            self.lm = new LanguageModel(self.data, view, &arc_words[0], weight)

    def viterbi(self, packed, const float[:, ::1] frames, double beam, size_t max_active, size_t most):
        """Return the best path to each of the `most` best final nodes, as the node, the score and:

        states, emissions : (frames,)
            Each frame's tied state, and its score there.
        transitions : (frames + phones on the path,)
            Indices into the inventory's transitions, in the order taken.
        spelled : list of (arc, pronunciation)
            The words in order, with (-1, -1) for a pause.
        """
        cdef Densities model
        cdef Evidence evidence = self.inventory.evidence(packed, frames, &model)
        cdef vector[Path] paths
        cdef size_t i
        with nogil:
            paths = viterbi(self.data, evidence, beam, max_active, most)
        return [as_tuple(paths[i], self.data.leaves) for i in range(paths.size())]

    def forward_backward(self, packed, const float[:, ::1] frames, double beam, size_t max_active):
        """Return None if there is no path, or else the score of all paths and:

        frame, state, weight : (shares,)
            The posterior of a state at a frame, where it is not negligible.
        transitions : float64, shaped like the inventory's
            How often each is expected to be taken.
        """
        cdef Densities model
        cdef Evidence evidence = self.inventory.evidence(packed, frames, &model)
        cdef Shares shares
        cdef double score
        transitions = np.zeros(self.inventory.data.transitions.size())
        cdef double[::1] counts = transitions
        if not beam > 0:
            raise ValueError("the beam must be positive")
        with nogil:
            score = forward_backward(self.data, evidence, beam, max_active, shares, &counts[0])
        if not possible(score):
            return None
        return score, as_ints(shares.frame), as_ints(shares.index), as_floats(shares.weight), transitions


cdef class BeamSearch:
    """The beam search of one utterance, which takes its frames in pieces. Many may share a graph.

    word_beam
        The beam at the ends of words.
    nbest
        How many sentences `finish` returns.
    timed
        Whether `finish` also returns a word lattice.

    A sentence is its score, whether it reached a final node, and `spelled` as in `Graph.viterbi`.
    """

    cdef Graph graph
    cdef unique_ptr[Composition] network
    cdef unique_ptr[CSearch] search
    cdef size_t nbest
    cdef bint is_open

    def __cinit__(self, Graph graph not None, float beam, float word_beam, int max_active, size_t nbest, bint timed):
        if not (0 < beam <= 1e6 and word_beam > 0 and max_active > 0):
            raise ValueError("the beams must be positive and finite")
        if graph.decoder == NULL:
            graph.decoder = new Decoder(graph.data, graph.lm, graph.words.data())
        self.network = graph.decoder.borrow()
        self.search = graph.decoder.start(self.network.get()[0], Pruning(beam, word_beam, max_active), nbest > 1, timed)
        self.graph, self.nbest, self.is_open = graph, nbest, True

    cdef int check_open(self) except -1:
        if not self.is_open:
            raise ValueError("the search has finished, or another thread is using it")
        return 0

    cdef list as_tuples(self, const vector[Sentence]& sentences):
        cdef size_t i
        return [(sentences[i].score, sentences[i].complete, spelled(sentences[i].labels, self.graph.data.leaves))
                for i in range(sentences.size())]

    def advance(self, packed, const float[:, ::1] frames):
        """Search the next frames."""
        cdef Densities model
        cdef Evidence evidence = self.graph.inventory.evidence(packed, frames, &model)
        self.check_open()
        self.is_open = False
        with nogil:
            self.search.get().advance(evidence)
        self.is_open = True

    def partial(self):
        """Return a list of the best sentence so far, which is empty if no path is alive."""
        self.check_open()
        return self.as_tuples(self.search.get().partial())

    def finish(self, float lattice_beam):
        """End the utterance. Return its N-best list, and the word lattice of a `timed` search, or None:

        frames : (nodes,)
            Each node's time. Links lead to later nodes, from the first to the last.
        source, target, arc : (links,)
            The arc is the word network's, or -1 for a pause or the end of the sentence.
        score, language : (links,)
            The whole score, and the part of it that the weighted n-gram gave.
        """
        cdef vector[Sentence] sentences
        cdef WordLattice lattice
        self.check_open()
        self.is_open = False
        with nogil:
            sentences = self.search.get().finish(self.nbest)
            lattice = self.search.get().word_lattice(lattice_beam, self.graph.lm)
            self.search.reset()
            self.graph.decoder.give_back(self.network)
        arrays = (as_ints(lattice.frames), as_ints(lattice.source), as_ints(lattice.target), as_ints(lattice.arc),
                  as_floats(lattice.score), as_floats(lattice.language))
        return self.as_tuples(sentences), arrays if lattice.frames.size() else None


cdef class Transcripts:
    """A batch of utterances for forced alignment, each with the graph of its own words, in one release of the GIL.

    words : (sum of word_counts,)
        Indices into the lexicon, utterance by utterance.
    starts : (sum of word_counts,)
        The frame at which a timed label starts with this word, or -1. If an utterance's first word has one, each
        label is held to its frames, as far as its HMMs fit into them.
    word_counts, frame_counts : (utterances,)
        The searches take all the utterances' frames, one after another.
    exact : (utterances,)
        Whether no silence may be added to the words.
    word_weight, edge, pause
        The score for each word, and for silence as in `Graph`.
    """

    cdef CTranscripts data
    cdef Pronunciations lexicon

    def __init__(self, Pronunciations lexicon not None, words, starts, word_counts, frame_counts, exact,
                 float word_weight, edge, pause):
        self.lexicon, self.data.word_weight, self.data.edge, self.data.pause = lexicon, word_weight, edge, pause
        copy_ints(self.data.words, words, 0, lexicon.data.word_offsets.size() - 1, "word")
        copy_sizes(self.data.word_offsets, word_counts, 2**30, "the words of an utterance", 0)
        copy_sizes(self.data.frame_offsets, frame_counts, 2**30, "the frames of an utterance", 0)
        copy_ints(self.data.starts, starts, -1, 2**29, "start")
        copy_ints(self.data.exact, exact, 0, 2, "exact")
        if not (self.data.word_offsets.back() == len(words) == len(starts)
                and len(word_counts) == len(frame_counts) == len(exact)):
            raise ValueError("the transcripts' tables do not fit each other")

    cdef Evidence evidence(self, packed, const float[:, ::1] frames, Densities* model) except *:
        if frames.shape[0] != self.data.frame_offsets.back():
            raise ValueError(f"{frames.shape[0]} frames instead of {self.data.frame_offsets.back()}")
        return self.lexicon.inventory.evidence(packed, frames, model)

    def viterbi(self, packed, const float[:, ::1] frames, double beam, size_t max_active):
        """Return each utterance's best path as `Graph.viterbi` gives it, or None."""
        cdef Densities model
        cdef Evidence evidence = self.evidence(packed, frames, &model)
        cdef vector[Forced] found
        cdef size_t i
        with nogil:
            found = self.data.best_paths(self.lexicon.inventory.data, self.lexicon.data, evidence, beam, max_active)
        return [as_tuple(found[i].paths[0], found[i].leaves) if found[i].paths.size() else None
                for i in range(found.size())]

    def forward_backward(self, packed, const float[:, ::1] frames, double beam, size_t max_active):
        """As `Graph.forward_backward`, with a score or None for each utterance. Frames count only where there is one."""
        cdef Densities model
        cdef Evidence evidence = self.evidence(packed, frames, &model)
        cdef Shares shares
        cdef vector[double] scores
        cdef double score
        transitions = np.zeros(self.lexicon.inventory.data.transitions.size())
        cdef double[::1] counts = transitions
        if not beam > 0:
            raise ValueError("the beam must be positive")
        with nogil:
            scores = self.data.all_paths(self.lexicon.inventory.data, self.lexicon.data, evidence, beam, max_active,
                                         shares, &counts[0])
        return ([score if possible(score) else None for score in scores], as_ints(shares.frame), as_ints(shares.index),
                as_floats(shares.weight), transitions)
