#pragma once

#include <algorithm>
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
  explicit BackgroundWriter(Write write)
      : write_(std::move(write)), thread_([this] { write_until_closed(); }) {}

  /// Waits until everything is written.
  ~BackgroundWriter() {
    {
      const std::scoped_lock lock(mutex_);
      closed_ = true;
    }
    changed_.notify_one();
    thread_.join();
  }

  void add(const std::filesystem::path& path, std::string bytes) {
    const std::scoped_lock lock(mutex_);
    const auto older = std::ranges::find(waiting_, path, &File::path);
    (older != waiting_.end() ? *older : waiting_.emplace_back()) = {path, std::move(bytes)};
    changed_.notify_one();
  }

 private:
  struct File {
    std::filesystem::path path;
    std::string bytes;
  };

  void write_until_closed() {
    for (;;) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [&] { return closed_ || !waiting_.empty(); });
      if (waiting_.empty()) return;
      const File file = std::move(waiting_.front());
      waiting_.pop_front();
      lock.unlock();
      write_(file.path, file.bytes);
    }
  }

  Write write_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<File> waiting_;
  bool closed_ = false;
  std::thread thread_;
};

}  // namespace siadmm::runner
