#pragma once

#include <condition_variable>
#include <filesystem>
#include <functional>
#include <list>
#include <mutex>
#include <thread>

namespace siadmm::runner {

/// Writes files on a thread of its own, so that no rank waits for the disk. Of two versions of a file that
/// are both still waiting, only the newer is written.
class BackgroundWriter {
 public:
  using Write = std::function<void(const std::filesystem::path&, const std::string& bytes)>;

  /// `write` is called on that thread, and must not throw.
  explicit BackgroundWriter(Write write);
  /// Waits until everything is written.
  ~BackgroundWriter();

  void add(const std::filesystem::path& path, std::string bytes);

 private:
  struct File {
    std::filesystem::path path;
    std::string bytes;
  };

  void write_until_closed();

  Write write_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<File> waiting_;
  bool closed_ = false;
  std::thread thread_;
};

}  // namespace siadmm::runner
