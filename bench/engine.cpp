// Measures what only the inside of the program can see, and prints it as JSON.
//
//   bench-engine batches|steps|costs|limits|drafts|tokens TEXT_FILE [OPTION VALUE]...
//
// batches: the model alone on whole windows, with logits for every token
// steps:   single steps of all lanes, half way through a window
// costs:   milliseconds for a step of one lane, by its context and its number of tokens
// limits:  the machine's memory bandwidth and multiply rate, and what a token needs of each
// drafts:  decoding the text with and without drafts
// tokens:  how many the text has
#include <chrono>
#include <iostream>
#include <nlohmann/json.hpp>

#include "codec/batch.hpp"
#include "engine/forward/weights.hpp"
#include "engine/kernels/grouped_attention.hpp"
#include "limits.hpp"
#include "platform/files.hpp"
#include "platform/machine.hpp"
#include "store/gguf_reader.hpp"

namespace driftzip {
namespace {

template <class Work>
double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

std::vector<Token> one_window(Runtime& runtime, std::string_view text) {
  std::vector<Token> tokens = runtime.models.chosen().model->tokenize(text, TokenRules::kVersion2);
  const std::size_t window = runtime.chosen_settings().window;
  if (tokens.size() < window) throw std::runtime_error("the text is shorter than a window");
  tokens.resize(window);
  return tokens;
}

nlohmann::json batches(Runtime& runtime, std::string_view text) {
  const std::vector<Token> tokens = one_window(runtime, text);
  const LoadedModel loaded = runtime.models.chosen();
  Engine& engine = runtime.workspace.engine(loaded, {.tokens = static_cast<int>(tokens.size())});
  engine.evaluate_unread(std::span(tokens).first(engine.batch_size()));
  const auto count = static_cast<double>(tokens.size());
  // A multiply and an add for each weight, and for each cached value of half a window, for each
  // head that shares it.
  const ModelWeights* const own = loaded.model->own_weights();
  const std::size_t sharing =
      own != nullptr ? own->architecture.heads / own->architecture.kv_heads : 1;
  const double operations =
      2 * static_cast<double>(loaded.model->parameters()) +
      count * static_cast<double>(sharing * loaded.model->cache_values_per_token());
  return {{"tokens_per_second", count / seconds_of([&] { engine.evaluate_unread(tokens); })},
          {"operations_per_token", operations}};
}

nlohmann::json steps(Runtime& runtime, std::string_view text) {
  constexpr std::size_t kSteps = 24;
  const std::vector<Token> tokens = one_window(runtime, text);
  const LoadedModel loaded = runtime.models.chosen();
  const int lanes = std::max(1, runtime.options.lanes);
  const std::size_t size = loaded.model->vocabulary_size();
  Engine& engine = runtime.workspace.engine(
      loaded, {Engine::Mode::kSteps, lanes, static_cast<int>(tokens.size())});
  const std::span<float> rows = runtime.workspace.rows(lanes, size);
  const auto step = [&](std::size_t number) {
    std::vector<Engine::Request> requests;
    requests.reserve(lanes);
    for (int lane = 0; lane < lanes; ++lane) {
      // Lanes that opened alike would share their KV cache.
      requests.push_back({lane,
                          std::span(tokens).subspan(lane, tokens.size() / 2 - kSteps / 2 + number),
                          rows.subspan(lane * size, size)});
    }
    engine.evaluate(requests);
  };
  step(0);
  const double seconds = seconds_of([&] {
    for (std::size_t number = 1; number <= kSteps; ++number) step(number);
  });
  return {{"tokens_per_second", static_cast<double>(kSteps * lanes) / seconds}};
}

nlohmann::json costs(Runtime& runtime, std::string_view text) {
  constexpr int kRuns = 12;
  constexpr std::size_t kMostTokens = 128;
  const LoadedModel loaded = runtime.models.chosen();
  std::vector<Token> tokens = loaded.model->tokenize(text, TokenRules::kVersion2);
  const int room = std::min<int>(loaded.model->trained_context(), std::ssize(tokens));
  const std::size_t size = loaded.model->vocabulary_size();
  Engine& engine = runtime.workspace.engine(loaded, {Engine::Mode::kSteps, 1, room});
  const std::span<float> rows = runtime.workspace.rows(kMostTokens, size);
  nlohmann::json table = nlohmann::json::array();
  for (const std::size_t context : {128, 1024, 4096}) {
    if (context + kMostTokens > static_cast<std::size_t>(room)) break;
    engine.evaluate({{{0, std::span(tokens).first(context), {}}}});
    for (const std::size_t count : {1, 2, 3, 4, 6, 8, 12, 16, 32, 128}) {
      const Engine::Request request{0, std::span(tokens).first(context + count),
                                    rows.first(count * size)};
      double best = 1e9;
      for (int run = 0; run < (count < kMostTokens ? kRuns : kRuns / 4); ++run) {
        tokens[context] = (tokens[context] + 1) % size;  // So that nothing can be reused.
        best = std::min(best, seconds_of([&] { engine.evaluate({&request, 1}); }));
      }
      table.push_back({{"context", context}, {"tokens", count}, {"milliseconds", 1e3 * best}});
    }
  }
  return table;
}

nlohmann::json limits(Runtime& runtime, std::string_view /*text*/) {
  const LoadedModel loaded = runtime.models.chosen();
  const ModelWeights* const own = loaded.model->own_weights();
  if (own == nullptr) throw std::runtime_error("driftzip's own pass does not run this model");
  const int threads = usable_threads(runtime.options.setup.threads);
  const std::string_view weights = own->file->data();
  const std::size_t page_bytes =
      own->layers.size() * own->architecture.kv_heads * KvTile::bytes(own->architecture.head_size);
  // Each block of weights comes with a 16-bit fraction.
  return {{"bytes_per_second", memory_bandwidth(weights, threads)},
          {"operations_per_second", multiply_rate(threads)},
          {"operations_per_token", 2 * own->parameters},
          {"operations_per_cached_token",
           4 * own->layers.size() * own->architecture.heads * own->architecture.head_size},
          {"bytes_per_step", weights.size() / sizeof(Q8Block) * (sizeof(Q8Block) + 2)},
          {"bytes_per_cached_token", page_bytes / KvTile::kCells}};
}

nlohmann::json tokens(Runtime& runtime, std::string_view text) {
  return runtime.models.chosen().model->tokenize(text, TokenRules::kVersion2).size();
}

nlohmann::json drafts(Runtime& runtime, std::string_view text) {
  const std::string archive = compress_each(runtime, {&text, 1})[0].bytes;
  const std::string_view view = archive;
  nlohmann::json result;
  for (const bool on : {false, true}) {
    runtime.workspace.drafts = on;
    result[on ? "seconds_with" : "seconds_without"] = seconds_of([&] {
      if (decompress_each(runtime, {&view, 1})[0].bytes != text)
        throw std::runtime_error("wrong text");
    });
  }
  return result;
}

}  // namespace
}  // namespace driftzip

int main(int argc, char** argv) try {
  using namespace driftzip;
  const std::map<std::string, decltype(&batches)> modes = {
      {"batches", batches}, {"steps", steps},   {"costs", costs},
      {"limits", limits},   {"drafts", drafts}, {"tokens", tokens}};
  if (argc < 3 || !modes.contains(argv[1])) {
    throw std::runtime_error(
        "usage: bench-engine batches|steps|costs|limits|drafts|tokens TEXT_FILE [OPTION VALUE]...");
  }
  Options options;
  for (int i = 3; i + 1 < argc; i += 2) options.set(argv[i], argv[i + 1]);
  Runtime runtime(options);
  std::cout << modes.at(argv[1])(runtime, MappedFile(argv[2]).bytes()) << '\n';
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
