#include "cli/file_guard.hpp"

#include <fmt/core.h>

#include "driftzip/error.hpp"
#include "driftzip/models.hpp"

namespace driftzip::cli {
namespace {

[[noreturn]] void refuse(const std::string& reason) { throw Error(ErrorCode::kIo, reason); }

bool holds(const std::set<FileId>& files, const std::string& name) {
  const std::optional<FileId> id = file_id(name);
  return id && files.contains(*id);
}

/// The files of the chosen model, and of those that the user's other archives may need: the
/// default one, the presets and all that were downloaded.
std::set<FileId> find_model_files(const std::string& chosen) {
  std::vector<std::string> names = {chosen, ""};
  for (const ModelInfo& model : known_models()) names.push_back(model.name);
  std::set<FileId> files;
  for (const std::string& name : names) {
    try {
      for (const std::filesystem::path& path : files_of_model(name)) {
        if (const std::optional<FileId> id = file_id(path)) files.insert(*id);
      }
    } catch (const Error& error) {
      // A name that leads to no model has no files to guard.
      if (error.code() != ErrorCode::kMissingModel) throw;
    } catch (const std::filesystem::filesystem_error&) {
      // Nor has one in a folder that this user may not enter.
    }
  }
  return files;
}

/// Whether the file holds the whole text, or is a part of it.
bool overlaps(const std::string& name, std::string_view text) {
  Input file(name, false);
  if (file.size() == 0) return false;
  if (file.size() <= text.size()) return text.find(file.read_all()) != std::string_view::npos;
  bool found = false;
  std::string window;
  for_each_piece(file.in_order(), [&](std::string_view piece) {
    window += piece;
    found = found || window.find(text) != std::string::npos;
    if (window.size() > text.size()) window.erase(0, window.size() - text.size());
  });
  return found;
}

}  // namespace

void FileGuard::note_prime(const Input& prime) {
  // A shell's here-document can be a regular file that has no name.
  if (prime.is_regular() && prime.status().st_nlink > 0) prime_ = prime.id();
}

void FileGuard::note_inputs(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (const auto id = file_id(name == "-" ? "/dev/stdin" : name)) inputs_.insert(*id);
  }
}

void FileGuard::note_output(const std::string& name) {
  if (const std::optional<FileId> id = file_id(name)) outputs_.insert(*id);
}

bool FileGuard::is_input(const std::string& name) const { return holds(inputs_, name); }
bool FileGuard::is_output(const std::string& name) const { return holds(outputs_, name); }

std::string_view FileGuard::need_for(const std::string& name) {
  const std::optional<FileId> id = file_id(name);
  if (!id) return {};
  if (id == prime_) return "the priming text";
  // A pipe does not say which file fed it, so only the bytes can tell.
  const std::string& prime = arguments_.options.prime;
  if (!prime_ && !prime.empty() && overlaps(name, prime)) {
    return "perhaps the only copy of the priming text";
  }
  if (!models_) models_ = find_model_files(arguments_.options.model);
  return models_->contains(*id) ? "a model's file" : "";
}

void FileGuard::check_not_needed(const std::string& output_name) {
  if (const std::string_view need = need_for(output_name); !need.empty()) {
    refuse(fmt::format("{} is {}, which decoding needs; write to another file", output_name, need));
  }
}

void FileGuard::check_output(const std::string& output_name, const Input& source) {
  check_not_needed(output_name);
  if (!arguments_.remove_source) return;
  if (is_output(output_name)) {
    refuse(output_name + " was written earlier in this run, and may be the only copy; skipped");
  }
  if (is_input(output_name) && file_id(output_name) != source.id()) {
    refuse(output_name + " is another input of this run; skipped, so give it in a run of its own");
  }
}

void FileGuard::check_removal(const Input& source) {
  if (const std::string_view need = need_for(source.name()); !need.empty()) {
    refuse(fmt::format("kept, because it is {}, which decoding needs", need));
  }
  if (outputs_.contains(source.id())) {
    refuse("kept, because this run wrote it, and it may be the only copy");
  }
}

}  // namespace driftzip::cli
