#include "codec/message/message_model.hpp"

#include <fmt/core.h>

#include "engine/setups.hpp"
#include "store/cache.hpp"

namespace driftzip {
namespace {

/// Messages that decode together. Only our own forward pass lets slots share the opening text.
constexpr int kSlots = 32;

}  // namespace

MessageModel::MessageModel(LoadedModel model, std::string_view prime)
    : loaded(std::move(model)),
      vocabulary(loaded.model->vocabulary(kMessageTokenRules)),
      predictor(vocabulary, loaded.model->start_token(kMessageTokenRules),
                loaded.model->trained_context(), prime),
      engine(*loaded.model, loaded.setup,
             {Engine::Mode::kSteps, loaded.model->own_weights() != nullptr ? kSlots : 1,
              static_cast<int>(predictor.opening().size() + predictor.most_tokens() - 1)}) {}

MessageModel& MessageModel::of(Runtime& runtime) {
  if (runtime.messages) return *runtime.messages;
  const auto load = [&](ModelLoader::Way way) {
    return std::make_shared<MessageModel>(runtime.models.for_messages(way), runtime.options.prime);
  };
  std::shared_ptr<MessageModel> model = load(ModelLoader::Way::kAsAsked);
  const auto context = static_cast<int>(model->predictor.opening().size());
  if (!is_exact(model->loaded.setup, model->loaded.quantized, context)) {
    warn(runtime.options, "this setup is too inexact for messages; using an exact one");
    model.reset();
    model = load(ModelLoader::Way::kExactly);
  }
  if (const std::size_t cut = model->predictor.opening_tokens_cut();
      cut > 0 && !runtime.options.prime.empty()) {
    warn(runtime.options,
         fmt::format("the priming text is {} tokens longer than the {} that a message can use, so "
                     "its start is left out; shorten it, or put what matters most at its end",
                     cut, model->predictor.most_tokens()));
  }
  runtime.messages = std::move(model);
  return *runtime.messages;
}

}  // namespace driftzip
