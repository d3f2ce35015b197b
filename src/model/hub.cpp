#include "model/hub.hpp"

#include <curl/curl.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <exception>
#include <fstream>
#include <vector>

#include "driftzip/error.hpp"
#include "model/files.hpp"
#include "text/utf8.hpp"

namespace driftzip {
namespace fs = std::filesystem;
namespace {

std::string lower(std::string text) {
  for (char& letter : text) letter = static_cast<char>(std::tolower(letter & 0xFF));
  return text;
}

bool offline() {
  const std::string value = lower(environment("HF_HUB_OFFLINE"));
  return value == "1" || value == "true" || value == "yes" || value == "on";
}

fs::path hub_cache_folder() {
  if (const std::string hub = environment("HF_HUB_CACHE"); !hub.empty()) return hub;
  const std::string home = environment("HF_HOME");
  return (home.empty() ? user_cache_folder() / "huggingface" : fs::path(home)) / "hub";
}

/// One download. libcurl calls back through C, so exceptions wait here until it returns.
struct Transfer {
  NewFile file;
  const Options& options;
  std::string announced_sha256;
  std::exception_ptr failure;

  template <class Work>
  bool attempt(const Work& work) noexcept {
    try {
      work();
      return true;
    } catch (...) {
      failure = std::current_exception();
      return false;
    }
  }

  static std::size_t on_data(char* data, std::size_t /*one*/, std::size_t size, Transfer* self) {
    return self->attempt([&] { self->file.write({data, size}); }) ? size : 0;
  }

  /// The Hub announces a large file's SHA-256 in this header.
  static std::size_t on_header(char* data, std::size_t /*one*/, std::size_t size, Transfer* self) {
    const auto note_hash = [&] {
      const std::string line = lower({data, size});
      const std::size_t quote = line.find('"');
      if (line.starts_with("x-linked-etag:") && line.find('"', quote + 1) == quote + 65) {
        self->announced_sha256 = line.substr(quote + 1, 64);
      }
    };
    return self->attempt(note_hash) ? size : 0;
  }

  static int on_progress(Transfer* self, curl_off_t total, curl_off_t done, curl_off_t /*unused*/,
                         curl_off_t /*unused*/) {
    const auto report = [&] {
      check_cancelled(self->options);
      if (!self->options.progress || done == 0) return;
      self->options.progress({Progress::Stage::kDownload, static_cast<std::uint64_t>(done),
                              static_cast<std::uint64_t>(total)});
    };
    return self->attempt(report) ? 0 : 1;
  }
};

void use_environment(CURL* curl) {
  for (const char* const name : {"SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"}) {
    const std::string bundle = environment(name);
    if (!bundle.empty()) curl_easy_setopt(curl, CURLOPT_CAINFO, bundle.c_str());
  }
  if (const std::string folder = environment("SSL_CERT_DIR"); !folder.empty()) {
    curl_easy_setopt(curl, CURLOPT_CAPATH, folder.c_str());
  }
  // libcurl keeps the token from any other host that a redirect leads to.
  if (const std::string token = environment("HF_TOKEN"); !token.empty()) {
    curl_easy_setopt(curl, CURLOPT_HTTPAUTH, CURLAUTH_BEARER);
    curl_easy_setopt(curl, CURLOPT_XOAUTH2_BEARER, token.c_str());
  }
}

std::string url_of(const HubFile& file) {
  std::string endpoint = environment("HF_ENDPOINT");
  endpoint.erase(endpoint.find_last_not_of('/') + 1);
  return fmt::format("{}/{}/resolve/{}/{}", endpoint.empty() ? "https://huggingface.co" : endpoint,
                     file.repository, file.revision, file.name);
}

}  // namespace

std::optional<fs::path> find_in_hub_cache(const HubFile& file, const Options& options) {
  const std::size_t slash = file.repository.find('/');
  const std::string name = file.repository.substr(slash + 1);
  const fs::path hub = hub_cache_folder();
  const fs::path folder = hub / ("models--" + file.repository.substr(0, slash) + "--" + name);
  std::error_code ignored;
  if (file.sha256.empty()) {
    std::string commit;
    std::ifstream(folder / "refs" / file.revision) >> commit;
    const fs::path path = folder / "snapshots" / commit / file.name;
    return fs::is_regular_file(path, ignored) ? std::optional(path) : std::nullopt;
  }
  // With the hash known any snapshot will do, also under an old name without an owner ("gpt2").
  for (const fs::path& model : {folder, hub / ("models--" + name)}) {
    for (const fs::directory_entry& snapshot :
         fs::directory_iterator(model / "snapshots", ignored)) {
      const fs::path path = snapshot.path() / file.name;
      if (fs::is_regular_file(path, ignored) && remembered_sha256(path, options) == file.sha256) {
        return path;
      }
    }
  }
  return std::nullopt;
}

void download(const HubFile& file, const fs::path& path, const Options& options) {
  if (offline()) {
    throw Error(ErrorCode::kMissingModel,
                fmt::format("the model {} is not cached and HF_HUB_OFFLINE is set; unset it, or "
                            "fetch the model beforehand with --pull",
                            file.repository));
  }
  const std::string url = url_of(file);
  const auto failure = [&](std::string_view reason) {
    return Error(ErrorCode::kMissingModel,
                 fmt::format("cannot download the model from {}: {}; check the name, the network "
                             "and HF_ENDPOINT, then try again",
                             printable(url), printable(reason)));
  };
  const std::unique_ptr<CURL, void (*)(CURL*)> handle(curl_easy_init(), curl_easy_cleanup);
  CURL* const curl = handle.get();
  if (curl == nullptr) throw failure("libcurl did not start");

  Transfer transfer{NewFile(path), options};
  std::array<char, CURL_ERROR_SIZE> detail{};
  curl_easy_setopt(curl, CURLOPT_URL, url.c_str());
  curl_easy_setopt(curl, CURLOPT_USERAGENT, "driftzip");
  curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, detail.data());
  curl_easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L);
  curl_easy_setopt(curl, CURLOPT_MAXREDIRS, 10L);
  curl_easy_setopt(curl, CURLOPT_FAILONERROR, 1L);
  curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, 60L);
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
  curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, 300L);
  curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
  curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, Transfer::on_data);
  curl_easy_setopt(curl, CURLOPT_HEADERFUNCTION, Transfer::on_header);
  curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, Transfer::on_progress);
  for (const CURLoption option : {CURLOPT_WRITEDATA, CURLOPT_HEADERDATA, CURLOPT_XFERINFODATA}) {
    curl_easy_setopt(curl, option, &transfer);
  }
  use_environment(curl);

  const CURLcode result = curl_easy_perform(curl);
  if (transfer.failure) std::rethrow_exception(transfer.failure);
  if (result != CURLE_OK)
    throw failure(detail[0] != 0 ? detail.data() : curl_easy_strerror(result));
  transfer.file.close();
  const std::string& expected = file.sha256.empty() ? transfer.announced_sha256 : file.sha256;
  if (!expected.empty() && sha256_of_file(path, options) != expected) {
    throw failure("what arrived is corrupt (its SHA-256 is wrong)");
  }
}

}  // namespace driftzip
