#include "excerpts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "base/hash.hpp"
#include "platform/file_lock.hpp"
#include "platform/files.hpp"
#include "predict/predictor.hpp"
#include "text/transform.hpp"

namespace driftzip::lab {
namespace {

constexpr std::size_t kShortExcerpt = 1536;
constexpr std::size_t kLongExcerpt = 3584;
constexpr std::size_t kEarlierWindow = 1792;
constexpr std::size_t kOtherLanes = 7;

void run_model(Runtime& runtime, const LoadedModel& loaded, Excerpt& excerpt) {
  const std::size_t vocabulary = loaded.model->vocabulary_size();
  std::vector<Token> context = {loaded.model->start_token(TokenRules::kVersion2)};
  const auto tokens = std::span(excerpt.text).subspan(excerpt.first, excerpt.size - 1);
  context.insert(context.end(), tokens.begin(), tokens.end());
  Engine& engine = runtime.workspace.engine(loaded, {.tokens = static_cast<int>(excerpt.size)});
  const Engine::Request request{0, context, runtime.workspace.rows(excerpt.size, vocabulary)};
  engine.evaluate({&request, 1});
  auto probability = excerpt.probabilities.begin();
  for (std::size_t step = 0; step < excerpt.size; ++step) {
    for (const Token token : excerpt.columns)
      *probability++ = request.rows[step * vocabulary + token];
  }
}

std::string cache_name(const ModelId& model, const Excerpt& excerpt) {
  std::uint64_t hash =
      fold(fold(fold(model.preset, model.fingerprint), excerpt.first), excerpt.size);
  for (const Token token : excerpt.text) hash = fold(hash, token);
  return fmt::format("{:016x}.rows", hash);
}

}  // namespace

void Excerpt::fill_row(std::size_t step, std::span<float> row) const {
  for (std::size_t i = 0; i < columns.size(); ++i)
    row[columns[i]] = probabilities[step * columns.size() + i];
}

Excerpt make_excerpt(Runtime& runtime, const Text& text, std::size_t number,
                     const std::filesystem::path& cache) {
  const LoadedModel loaded = runtime.models.chosen();
  ModelText parts = to_model_text(text.bytes, true, Transforms::kVersion1);
  parts.drop_bytes(loaded.model->vocabulary(TokenRules::kVersion2).missing_bytes());
  Excerpt excerpt{.text = loaded.model->tokenize(parts.text, TokenRules::kVersion2)};
  if (excerpt.text.empty()) return excerpt;
  excerpt.size = std::min({number % 4 == 3 ? kLongExcerpt : kShortExcerpt, excerpt.text.size(),
                           static_cast<std::size_t>(loaded.model->trained_context())});
  excerpt.first = number % 3 == 0 ? 0 : (excerpt.text.size() - excerpt.size) / 2;
  excerpt.columns = excerpt.text;
  std::ranges::sort(excerpt.columns);
  excerpt.columns.erase(std::unique(excerpt.columns.begin(), excerpt.columns.end()),
                        excerpt.columns.end());
  excerpt.probabilities.resize(excerpt.size * excerpt.columns.size());
  if (cache.empty()) {
    run_model(runtime, loaded, excerpt);
    return excerpt;
  }
  const std::size_t bytes = excerpt.probabilities.size() * sizeof(float);
  const std::filesystem::path path = cache / cache_name(loaded.id, excerpt);
  create_once(path, runtime.options, [&](const std::filesystem::path& temporary) {
    run_model(runtime, loaded, excerpt);
    NewFile file(temporary);
    file.write({reinterpret_cast<const char*>(excerpt.probabilities.data()), bytes});
    file.close();
  });
  const MappedFile file(path);
  if (file.bytes().size() != bytes)
    throw Error(ErrorCode::kIo, path.string() + " is damaged; delete it");
  std::memcpy(excerpt.probabilities.data(), file.bytes().data(), bytes);
  return excerpt;
}

Surroundings::Surroundings(const Excerpt& excerpt, Place place)
    : lane_(2 * excerpt.size), memory_(excerpt.first) {
  const std::span<const Token> text = excerpt.text;
  if (place == Place::kLaterInALane || place == Place::kAfterAMemory)
    before_ = std::min(excerpt.first, kEarlierWindow);
  const std::size_t start = excerpt.first - before_;
  const std::size_t size = before_ + excerpt.size;
  lane_.append(text.subspan(start, size));
  if (place == Place::kAfterAMemory) memory_.append(text.first(start));
  if (place == Place::kAfterAMemory || place == Place::kAlone || size == 0) return;
  const auto add_lane = [&](std::size_t from) {
    if (others_.size() < kOtherLanes) others_.emplace_back(size).append(text.subspan(from, size));
  };
  for (std::size_t away = size; away < text.size(); away += size) {
    if (start + away + size <= text.size()) add_lane(start + away);
    if (away <= start) add_lane(start - away);
  }
}

std::vector<Source> Surroundings::sources(std::size_t step) const {
  constexpr std::size_t kRecent = Predictor::kRecent;
  const std::size_t known = before_ + step;
  std::vector<Source> sources = {{&lane_, known, before_, kRecent},
                                 {&memory_, memory_.size(), SIZE_MAX, kRecent}};
  if (known <= Predictor::kLag) return sources;
  for (const TokenIndex& other : others_) {
    sources.push_back(
        {&other, known - Predictor::kLag, SIZE_MAX, 2 * kRecent / (others_.size() + 1)});
  }
  return sources;
}

}  // namespace driftzip::lab
