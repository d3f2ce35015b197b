#include "driftzip/probe.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/hash.hpp"
#include "base/utf8.hpp"
#include "codec/runtime.hpp"
#include "engine/backend.hpp"
#include "store/store.hpp"

namespace driftzip {
namespace {

/// Prose, code and numbers. Records hold its predictions, so it never changes.
constexpr std::string_view kText =
    "The ferry left the harbour at 6:45, an hour late, with forty passengers and a piano on "
    "board. Nobody had told the captain about the piano.\n\n"
    "for (int i = 0; i < count; ++i) {\n  total += weights[i] * 2.5;\n}\n\n"
    "By noon the fog had lifted, and the islands stood out one behind another, grey and then "
    "green. \"We shall be there before dark,\" she said, though she did not believe it.";

constexpr std::size_t kRivals = 24;

struct Run {
  std::string model;
  std::vector<Token> tokens;
  std::span<const float> rows;
  std::size_t vocabulary;

  [[nodiscard]] Row row(std::size_t step) const {
    return rows.subspan(step * vocabulary, vocabulary);
  }
};

/// The text's words in a fixed random order: as many tokens as asked for.
std::vector<Token> filler(const Vocabulary& vocabulary, std::size_t count) {
  std::vector<Token> tokens;
  for (std::uint64_t i = 0; tokens.size() < count; ++i) {
    const std::size_t start = kText.find(' ', fold(0, i) % kText.rfind(' '));
    const std::vector<Token> word =
        vocabulary.merge(kText.substr(start, kText.find(' ', start + 1) - start));
    tokens.insert(tokens.end(), word.begin(), word.end());
    if (word.empty()) tokens.push_back(0);
  }
  tokens.resize(count);
  return tokens;
}

LoadedModel probed_model(Runtime& runtime) {
  if (runtime.models.has_model()) return runtime.models.chosen();
  throw Error(ErrorCode::kInvalidOption, "there is no drift without a model; choose one");
}

/// With a `window`, the text ends a context of that many tokens, and runs in single steps as it
/// would in a decoder. The filler before it runs in batches, or a probe would take many minutes.
Run run_text(Runtime& runtime, std::size_t window = 0) {
  LoadedModel loaded = probed_model(runtime);
  // Records from every release must hold the same tokens.
  const Vocabulary& vocabulary = loaded.model->vocabulary(TokenRules::kVersion1);
  std::vector<Token> tokens = vocabulary.merge(kText);
  tokens.resize(std::min<std::size_t>(tokens.size(),
                                      window > 0 ? window / 2 : loaded.model->trained_context()));
  std::vector<Token> context = filler(vocabulary, window > 0 ? window - tokens.size() : 0);
  context.insert(context.begin(), loaded.model->start_token(TokenRules::kVersion1));
  context.insert(context.end(), tokens.begin(), tokens.end() - 1);
  if (window > 0 && loaded.setup.batch == 1) {
    loaded.setup.batch = 0;
    loaded.setup.flash_attention =
        loaded.setup.flash_attention.value_or(false);  // Keeps llama.cpp's kernels.
  }

  Engine& engine =
      runtime.workspace.engine(loaded, {window > 0 ? Engine::Mode::kSteps : Engine::Mode::kBatches,
                                        1, static_cast<int>(context.size())});
  const std::span<float> rows = runtime.workspace.rows(tokens.size(), vocabulary.size());
  const std::size_t at_once = window > 0 ? 1 : tokens.size();
  for (std::size_t done = 0; done < tokens.size(); done += at_once) {
    const Engine::Request request{
        0, std::span(context).first(context.size() - tokens.size() + done + at_once),
        rows.subspan(done * vocabulary.size(), at_once * vocabulary.size())};
    engine.evaluate({&request, 1}, {[&](std::size_t /*rows*/) { runtime.progress.advance(0); },
                                    runtime.models.filter});
  }
  return {describe(loaded.id), tokens, rows, vocabulary.size()};
}

[[noreturn]] void throw_damaged_record() {
  throw Error(ErrorCode::kDamaged, "the probe record is damaged; make it again with --probe -o");
}

std::vector<ProbeRecord::Step> steps_of(const Run& run) {
  std::vector<ProbeRecord::Step> steps;
  for (std::size_t i = 0; i < run.tokens.size(); ++i) {
    const Row row = run.row(i);
    std::vector<Token> ranked(row.size());
    std::iota(ranked.begin(), ranked.end(), 0);
    std::swap(ranked[0], ranked[run.tokens[i]]);
    const auto end =
        ranked.begin() + static_cast<std::ptrdiff_t>(std::min(kRivals + 1, row.size()));
    std::partial_sort(ranked.begin() + 1, end, ranked.end(),
                      [&](Token a, Token b) { return row[a] > row[b]; });
    ProbeRecord::Step& step = steps.emplace_back();
    step.tokens.assign(ranked.begin(), end);
    for (const Token token : step.tokens) {
      step.log_probabilities.push_back(std::round(std::log(row[token]) * 1e5) / 1e5);
    }
  }
  return steps;
}

Drift compare(const Run& run, const std::vector<ProbeRecord::Step>& steps) {
  const auto fits = [&](const ProbeRecord::Step& step, Token truth) {
    return !step.tokens.empty() && step.tokens[0] == truth &&
           step.tokens.size() == step.log_probabilities.size() &&
           std::ranges::max(step.tokens) < run.vocabulary;
  };
  if (!std::ranges::equal(steps, run.tokens, fits)) throw_damaged_record();
  Drift drift;
  double variance = 0;
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const auto& [tokens, recorded] = steps[i];
    const auto error = [&, &tokens = tokens, &recorded = recorded](std::size_t j) {
      return std::log(run.row(i)[tokens[j]]) - recorded[j];
    };
    double mass = 0;
    double mean = 0;
    double square = 0;
    for (std::size_t j = 0; j < tokens.size(); ++j) {
      const double weight = run.row(i)[tokens[j]];
      mass += weight;
      mean += weight * error(j);
      square += weight * error(j) * error(j);
      // Either side may be the one that compresses.
      drift.worst = std::max(drift.worst, std::abs(error(j) - error(0)));
    }
    variance += std::max(0.0, square / mass - (mean / mass) * (mean / mass));
  }
  drift.typical = std::sqrt(variance / static_cast<double>(steps.size()));
  return drift;
}

}  // namespace

inline namespace abi3 {

double Drift::recommended_margin(Coder coder) const {
  constexpr double kStepsPerNat = 20;
  const double spread = std::max(2.5 * worst, 10 * typical);
  // The bucket coder needs each log-probability within half its margin, and a spread of the
  // logits' errors can move one of them by all of that spread.
  const double margin = coder == Coder::kBucket ? 2 * spread : spread;
  return std::max(1.0, std::ceil(margin * kStepsPerNat)) / kStepsPerNat;
}

ProbeRecord record_probe(Context& context) {
  Runtime& runtime = runtime_of(context);
  const Run run = run_text(runtime);
  ProbeRecord record{run.model, steps_of(run), runtime.chosen_settings().window};
  record.deep_steps = steps_of(run_text(runtime, record.window));
  return record;
}

Drift measure_drift(Context& context, const ProbeRecord& record) {
  Runtime& runtime = runtime_of(context);
  const Run run = run_text(runtime);
  if (record.model != run.model) {
    throw Error(ErrorCode::kWrongModel, "wrong model: the record is of " + printable(record.model) +
                                            ", not " + run.model + "; give that --model");
  }
  Drift shallow = compare(run, record.steps);
  shallow.context = static_cast<int>(run.tokens.size());
  if (record.window == 0) return shallow;
  if (record.window < kMinWindow || record.window > probed_model(runtime).model->trained_context())
    throw_damaged_record();
  const Drift deep = compare(run_text(runtime, record.window), record.deep_steps);
  return {std::max(shallow.typical, deep.typical), std::max(shallow.worst, deep.worst),
          record.window};
}

double largest_margin(Coder coder) { return max_margin(coder); }
std::vector<Cpu> available_cpus() { return runnable_cpus(); }
std::string name_of(Cpu cpu) { return cpu_name(cpu); }

}  // namespace abi3
}  // namespace driftzip
