"""Kaldi's programs and the scripts in $KALDI_ROOT/egs/wsj/s5, in one job."""

import czech
from measure import Bench, Cost

_SIZE = f"{czech.LEAVES} {czech.DENSITIES}"
_ALIGN = "steps/align_si.sh --nj 1"
_STAGES = {
    "mono": "steps/train_mono.sh --nj 1 train lang mono",
    "deltas": f"{_ALIGN} train lang mono ali1; steps/train_deltas.sh {_SIZE} train lang ali1 deltas",
    "lda": f"{_ALIGN} train lang deltas ali2; steps/train_lda_mllt.sh {_SIZE} train lang ali2 lda",
    "sat": f"{_ALIGN} --use-graphs true train lang lda ali3; steps/train_sat.sh {_SIZE} train lang ali3 sat",
}
_SCALES = "--transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1 --beam=10 --retry-beam=40"
_BEAMS = "--beam=11 --max-active=2000"
_LM_WEIGHT = 13
_LM_WEIGHTS = range(9, 22, 2)
_IN_FOLDER = "cd kaldi; export LC_ALL=C; "
_AS_WORDS = "utils/int2sym.pl -f 2- lang/words.txt"


def _prepare_language(bench: Bench) -> Cost:
    """Phones do not depend on their place in the word, as ours do not."""
    entries = bench.table(czech.LEXICON)
    names = {phone: f"p{n}" for n, phone in enumerate(sorted({phone for entry in entries for phone in entry[1:]}))}
    spelled = [" ".join([word, *(names[phone] for phone in phones)]) for word, *phones in entries]
    bench.write("kaldi/dict/lexicon.txt", ["<SIL> SIL", *spelled])
    bench.write("kaldi/dict/nonsilence_phones.txt", list(names.values()))
    bench.write("kaldi/dict/silence_phones.txt", ["SIL"])
    bench.write("kaldi/dict/optional_silence.txt", ["SIL"])
    bench.write("kaldi/conf/mfcc.conf", ["--use-energy=false"])
    bench.write("kaldi/path.sh", ["export PATH=$PWD/utils:$PATH"])
    links = 'ln -sfn "$KALDI_ROOT"/egs/wsj/s5/{steps,utils} ../wav .'
    prepare = "utils/prepare_lang.sh --position-dependent-phones false dict '<SIL>' lang.tmp lang"
    return bench.once("kaldi-lang", f"{_IN_FOLDER} {links}; {prepare}")


def _features(bench: Bench, name: str, folder: str) -> str:
    """The command that makes a data folder with features."""
    return (
        f"rm -rf {folder}; mkdir {folder}; cp ../{czech.corpus(bench, name)}/{{wav.scp,text,utt2spk}} {folder}; "
        f"utils/utt2spk_to_spk2utt.pl {folder}/utt2spk > {folder}/spk2utt; "
        f"steps/make_mfcc.sh --nj 1 {folder}; steps/compute_cmvn_stats.sh {folder}"
    )


def _with_deltas(folder: str) -> str:
    centre = f"apply-cmvn --utt2spk=ark:{folder}/utt2spk scp:{folder}/cmvn.scp scp:{folder}/feats.scp ark:-"
    return f"'ark,s,cs:{centre} | add-deltas ark:- ark:- |'"


def train(bench: Bench, last: str = "sat") -> Cost:
    cost = _prepare_language(bench) + bench.once("kaldi-features", _IN_FOLDER + _features(bench, "train", "train"))
    for stage in list(_STAGES)[: list(_STAGES).index(last) + 1]:
        cost += bench.once(f"kaldi-{stage}", f"{_IN_FOLDER} rm -rf {stage}; {_STAGES[stage]}")
    return cost


def features(bench: Bench) -> Cost:
    scp = f"{czech.corpus(bench, 'train')}/wav.scp"
    return bench.best(f"compute-mfcc-feats --use-energy=false --dither=0 scp:{scp} ark:mfcc.ark")


def align(bench: Bench) -> Cost:
    """The programs of align_si.sh, without its diagnostics, as far as the times of phones."""
    train(bench, "deltas")
    graphs = (
        "compile-train-graphs --read-disambig-syms=lang/phones/disambig.int deltas/tree deltas/final.mdl lang/L.fst"
    )
    return bench.best(
        f"{_IN_FOLDER} {_features(bench, 'train', 'fresh')}; utils/sym2int.pl -f 2- lang/words.txt fresh/text | "
        f"{graphs} ark:- ark:- | gmm-align-compiled {_SCALES} deltas/final.mdl ark:- {_with_deltas('fresh')} ark:- | "
        "ali-to-phones --ctm-output deltas/final.mdl ark:- aligned.ctm"
    )


def reestimate(bench: Bench) -> Cost:
    """A realigning pass of train_deltas.sh, from stored features and graphs."""
    train(bench, "deltas")
    bench.run("gunzip -c kaldi/deltas/fsts.1.gz > kaldi/graphs")
    return bench.best(
        f"{_IN_FOLDER} gmm-align-compiled {_SCALES} deltas/final.mdl ark:graphs {_with_deltas('train')} ark:pass.ali; "
        f"gmm-acc-stats-ali deltas/final.mdl {_with_deltas('train')} ark:pass.ali pass.acc; "
        "gmm-est deltas/final.mdl pass.acc next.mdl"
    )


def build_graph(bench: Bench, model: str) -> Cost:
    train(bench, model)
    grammar = f"gzip -1c ../{czech.BIGRAM} > lm.gz; utils/format_lm.sh lang lm.gz dict/lexicon.txt bigram"
    graph = f"utils/mkgraph.sh bigram {model} {model}/graph"
    return bench.once(f"kaldi-{model}-graph", f"{_IN_FOLDER} rm -rf bigram {model}/graph; {grammar}; {graph}")


def decode(bench: Bench, model: str) -> Cost:
    """From WAV and the ARPA file to words."""
    return build_graph(bench, model) + (_adapting_search(bench) if model == "sat" else _single_search(bench))


def _single_search(bench: Bench) -> Cost:
    """One pass needs no lattices, so it takes the quicker decoder."""
    command = (
        f"{_IN_FOLDER} {_features(bench, 'test', 'test')}; "
        f"gmm-decode-faster {_BEAMS} --acoustic-scale={1 / _LM_WEIGHT} "
        f"deltas/final.mdl deltas/graph/HCLG.fst {_with_deltas('test')} ark,t:- | {_AS_WORDS} > deltas/heard.txt"
    )
    return bench.scored(bench.once("kaldi-deltas-test", command), "wav/test", "kaldi/deltas/heard.txt")


def _adapting_search(bench: Bench) -> Cost:
    """The error rate is the best over the language-model weights, as Kaldi's recipes report it."""
    script = f"steps/decode_fmllr.sh --nj 1 --skip-scoring true {_BEAMS.replace('=', ' ')} --lattice-beam 4"
    command = f"{_IN_FOLDER} {_features(bench, 'test', 'test')}; {script} sat/graph test sat/test"

    def best_path(weight: int) -> Cost:
        words = f"lattice-best-path --lm-scale={weight} 'ark:gunzip -c sat/test/lat.1.gz |' ark,t:- | {_AS_WORDS}"
        return bench.scored(bench.run(f"{_IN_FOLDER} {words} > sat/heard.txt"), "wav/test", "kaldi/sat/heard.txt")

    return bench.once("kaldi-sat-test", command) + min(map(best_path, _LM_WEIGHTS), key=lambda cost: cost.wer)
