// Measures what only the inside of the program can see, and prints it as JSON.
//
//   bench-engine batches|steps|drafts TEXT_FILE [OPTION VALUE]...
//
// batches: the model alone on whole windows, with logits for every token
// steps:   single steps of all lanes, half way through a window
// drafts:  decoding the text with and without drafts
#include <chrono>
#include <iostream>
#include <nlohmann/json.hpp>

#include "codec/batch.hpp"
#include "platform/files.hpp"
#include "platform/machine.hpp"

namespace driftzip {
namespace {

template <class Work>
double seconds_of(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

std::vector<Token> one_window(Runtime& runtime, std::string_view text) {
  std::vector<Token> tokens = runtime.models.chosen().model->tokenize(text);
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
  // A multiply and an add for each weight, and for each cached value of half a window.
  const double operations = 2 * static_cast<double>(loaded.model->parameters()) +
                            count * static_cast<double>(loaded.model->cache_values_per_token());
  return {{"tokens_per_second", count / seconds_of([&] { engine.evaluate_unread(tokens); })},
          {"operations_per_token", operations}};
}

nlohmann::json steps(Runtime& runtime, std::string_view text) {
  constexpr std::size_t kSteps = 24;
  const std::vector<Token> tokens = one_window(runtime, text);
  const LoadedModel loaded = runtime.models.chosen();
  const int lanes = std::max(1, runtime.options.lanes);
  const std::size_t size = loaded.model->vocabulary().size();
  Engine& engine = runtime.workspace.engine(
      loaded, {Engine::Mode::kSteps, lanes, static_cast<int>(tokens.size())});
  const std::span<float> rows = runtime.workspace.rows(lanes, size);
  const auto step = [&](std::size_t number) {
    std::vector<Engine::Request> requests;
    requests.reserve(lanes);
    for (int lane = 0; lane < lanes; ++lane) {
      requests.push_back({lane, std::span(tokens).first(tokens.size() / 2 - kSteps / 2 + number),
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

nlohmann::json drafts(Runtime& runtime, std::string_view text) {
  const std::string archive = compress_each(runtime, {&text, 1})[0].bytes;
  const std::string_view view = archive;
  nlohmann::json result;
  for (const bool on : {false, true}) {
    runtime.drafts = on;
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
  restart_with_short_spins(argv);
  const std::map<std::string, decltype(&batches)> modes = {
      {"batches", batches}, {"steps", steps}, {"drafts", drafts}};
  if (argc < 3 || !modes.contains(argv[1])) {
    throw std::runtime_error(
        "usage: bench-engine batches|steps|drafts TEXT_FILE [OPTION VALUE]...");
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
