#include "study.hpp"

#include <zlib.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "base/checksum.hpp"
#include "base/utf8.hpp"
#include "bucket_tuning.hpp"
#include "codec/batch.hpp"
#include "engine/backend.hpp"
#include "measures.hpp"
#include "platform/file_lock.hpp"
#include "platform/files.hpp"
#include "platform/machine.hpp"
#include "store/store.hpp"

namespace driftzip::lab {
namespace {

/// Texts of each study that are also decoded for real.
constexpr std::size_t kCheckedTexts = 2;

/// Naming an attention kernel keeps driftzip's own kernels out: the drift is the engine's alone.
Options encoder_options(Options options) {
  options.setup.flash_attention = options.setup.flash_attention.value_or(false);
  return options;
}

Options decoder_options(Options options) {
  options.setup.batch = 1;
  options.setup.flash_attention = !options.setup.flash_attention.value_or(false);
  return options;
}

double gzip_size(const std::string& bytes) {
  constexpr double kGzipOverZlibFraming = 12;
  std::vector<Bytef> out(compressBound(bytes.size()));
  uLongf size = out.size();
  compress2(out.data(), &size, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size(), 9);
  return static_cast<double>(size) + kGzipOverZlibFraming;
}

std::span<const float> rows_of(Runtime& runtime, Engine::Mode mode, std::span<const Token> tokens) {
  const LoadedModel loaded = runtime.models.chosen();
  std::vector<Token> context = {loaded.model->start_token(TokenRules::kVersion1)};
  context.insert(context.end(), tokens.begin(), tokens.end() - 1);
  Engine& engine = runtime.workspace.engine(loaded, {mode, 1, runtime.chosen_settings().window});
  const Engine::Request request{
      0, context, runtime.workspace.rows(tokens.size(), loaded.model->vocabulary_size())};
  engine.evaluate({&request, 1});
  return request.rows;
}

Tally measure_text(const Study& study, const Text& text, Runtime& encoder, Runtime& decoder) {
  const LoadedModel loaded = encoder.models.chosen();
  std::string spellable = text.bytes;
  std::erase_if(spellable, [&](std::uint8_t byte) {
    return loaded.model->vocabulary(TokenRules::kVersion1).missing_bytes()[byte];
  });
  const std::vector<Token> tokens = loaded.model->tokenize(spellable, TokenRules::kVersion1);
  if (tokens.empty()) throw std::runtime_error(text.name + " holds no text; remove it");
  const std::size_t window = encoder.chosen_settings().window;
  const std::size_t curves = (kCurves + study.texts.size() - 1) / study.texts.size();

  Tally tally;
  tally.at("bytes") = static_cast<double>(text.bytes.size());
  tally.at("vocabulary") = static_cast<double>(loaded.model->vocabulary_size());
  tally.at("gzip_bytes") = gzip_size(text.bytes);
  tally.at("tokens") = static_cast<double>(tokens.size());
  for (std::size_t first = 0; first < tokens.size(); first += window) {
    Piece piece{std::span(tokens).subspan(first, std::min(window, tokens.size() - first)),
                loaded.model->vocabulary_size()};
    piece.threads = usable_threads(study.options.setup.threads);
    piece.encoder_rows = rows_of(encoder, Engine::Mode::kBatches, piece.tokens);
    if (study.drift) piece.decoder_rows = rows_of(decoder, Engine::Mode::kSteps, piece.tokens);

    ++tally.at("pieces");
    for (std::size_t i = 0; i < piece.tokens.size(); ++i) {
      tally.at("ideal_bits") -= std::log2(piece.encoder_row(i)[piece.tokens[i]]);
    }
    for (std::size_t curve = 0; curve < curves; ++curve) {
      const std::size_t step = (2 * curve + 1) * tokens.size() / (2 * curves);
      if (step / window == first / window) measure_curve(piece, step - first, curve, tally);
    }
    measure_paper_grid(piece, tally);
    if (!study.drift) continue;
    measure_ranks(piece, tally);
    measure_coders(piece, tally);
    measure_partitions(piece, tally);
  }
  return tally;
}

/// Compresses and decodes with the product itself, on both sides of the q at which the rows say
/// that decoding starts to fail.
Tally check_by_full_decodes(const Study& study, const Text& text, const Tally& predicted) {
  const auto fails = [&](double q) { return predicted.get("grid_failed", q, 0) > 0; };
  const auto* const edge = std::find_if(kPaperQs.begin() + 1, kPaperQs.end() - 1, fails);
  Tally tally;
  for (const double q : {edge[-1], edge[0]}) {
    Options options = encoder_options(study.options);
    options.coder = Coder::kBucket;
    options.margin = paper_spec(q, 0).margin;
    options.mix = false;
    Context compressor(options);
    const std::string archive = compressor.compress(text.bytes);
    // Where zstd won, or a run was cut out, the archive holds other tokens than the rows.
    if (static_cast<double>(compressor.statistics().tokens) != predicted.get("tokens")) continue;
    const std::string_view view = archive;
    Runtime decoder(decoder_options(options));
    decoder.models.falls_back = false;
    const bool failed = decompress_each(decoder, {&view, 1})[0].error.has_value();
    ++tally.at("full_decodes");
    tally.at("full_decodes_failed") += failed;
    tally.at("full_decodes_agreeing") += failed == fails(q);
  }
  return tally;
}

/// All that a study's results depend on, apart from the text. The program's own bytes are in it,
/// because a coder or a measure can change while the version number stays the same.
std::string describe_conditions(const Study& study, const std::string& model) {
  const Setup& setup = study.options.setup;
  const std::vector<Cpu> runnable = runnable_cpus();
  const Cpu cpu = setup.cpu == Cpu::kAuto && !runnable.empty() ? runnable.back() : setup.cpu;
  Checksum64 program;
  program.add(MappedFile("/proc/self/exe").bytes());
  return nlohmann::json({program.value(), engine_version(), model, study.pair, study.drift,
                         study.texts.size(), cpu_name(cpu), usable_threads(setup.threads),
                         setup.gpu_layers, setup.batch, setup.flash_attention.value_or(false),
                         setup.cache_type, setup.precision, setup.engine})
      .dump();
}

Tally remembered(const std::filesystem::path& path, const std::function<Tally()>& compute) {
  create_once(path, {}, [&](const std::filesystem::path& partial) {
    const std::string saved = nlohmann::json(compute().sums).dump();
    NewFile file(partial);
    file.write(saved);
    file.close();
  });
  return {nlohmann::json::parse(std::ifstream(path)).get<decltype(Tally::sums)>()};
}

}  // namespace

Tally Study::total() const {
  Tally sum;
  for (const Tally& result : results) sum.add(result);
  return sum;
}

void run_study(Study& study, const std::filesystem::path& cache) {
  Runtime encoder(encoder_options(study.options));
  Runtime decoder(decoder_options(study.options));
  const std::string conditions = describe_conditions(study, describe(encoder.models.chosen().id));
  const auto path_for = [&](const Text& text, std::string_view kind) {
    Checksum64 key;
    key.add(conditions);
    key.add(text.bytes);
    return cache / fmt::format("{}-{:016x}.json", kind, key.value());
  };

  double left = 0;
  for (const Text& text : study.texts) left += static_cast<double>(text.bytes.size());
  double computed = 0;
  const auto started = std::chrono::steady_clock::now();
  for (const Text& text : study.texts) {
    study.results.push_back(remembered(path_for(text, "rows"), [&] {
      computed += static_cast<double>(text.bytes.size());
      return measure_text(study, text, encoder, decoder);
    }));
    left -= static_cast<double>(text.bytes.size());
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - started;
    fmt::print(stderr, "{} ({}): {} of {}, {:.0f} s left: {}\n", study.name, study.pair,
               study.results.size(), study.texts.size(),
               spent.count() * left / std::max(computed, 1.0), printable(text.name));
  }

  std::multimap<std::size_t, std::size_t> by_size;
  for (std::size_t i = 0; study.drift && i < study.texts.size(); ++i) {
    if (study.results[i].get("pieces") == 1) by_size.emplace(study.texts[i].bytes.size(), i);
  }
  while (by_size.size() > kCheckedTexts) by_size.erase(std::prev(by_size.end()));
  for (const auto& entry : by_size) {
    const Text& text = study.texts[entry.second];
    Tally& result = study.results[entry.second];
    fmt::print(stderr, "{} ({}): decoding {} in full\n", study.name, study.pair,
               printable(text.name));
    result.add(remembered(path_for(text, "check"),
                          [&] { return check_by_full_decodes(study, text, result); }));
  }
}

}  // namespace driftzip::lab
