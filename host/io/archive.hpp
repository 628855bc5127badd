// Plain values and vectors of them as little-endian bytes, for checkpoints and messages between ranks.
#pragma once

#include <bit>
#include <cstdint>
#include <istream>
#include <ostream>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace siadmm::io {

static_assert(std::endian::native == std::endian::little);

/// 64-bit FNV-1a.
class Checksum {
 public:
  void add(std::string_view bytes) {
    for (const unsigned char byte : bytes) value_ = (value_ ^ byte) * 0x100000001B3;
  }
  std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0xCBF29CE484222325;
};

template <class T>
concept Plain = std::is_arithmetic_v<T>;

/// Writer and Reader are called alike, so one function of an archive states a layout for both.
class Writer {
 public:
  explicit Writer(std::ostream& out) : out_(out) {}

  template <class... Values>
  void operator()(const Values&... values) {
    (put(values), ...);
  }

  template <class T>
  void size_of(const std::vector<T>& values) {
    put(std::uint64_t{values.size()});
  }

  std::uint64_t checksum() const { return checksum_.value(); }

 private:
  void put_bytes(const void* data, std::size_t size) {
    const std::string_view bytes(static_cast<const char*>(data), size);
    checksum_.add(bytes);
    out_ << bytes;
  }

  void put(Plain auto value) { put_bytes(&value, sizeof(value)); }

  void put(const std::vector<double>& values) {
    size_of(values);
    put_bytes(values.data(), sizeof(double) * values.size());
  }

  std::ostream& out_;
  Checksum checksum_;
};

/// Trusts its input: a file's checksum is verified before it is read.
class Reader {
 public:
  explicit Reader(std::istream& in) : in_(in) {}

  template <class... Values>
  void operator()(Values&... values) {
    (get(values), ...);
  }

  template <class T>
  void size_of(std::vector<T>& values) {
    std::uint64_t size = 0;
    get(size);
    values.resize(size);
  }

 private:
  void get_bytes(void* data, std::size_t size) {
    if (!in_.read(static_cast<char*>(data), static_cast<std::streamsize>(size)))
      throw std::runtime_error("a saved range ends too soon");
  }

  void get(Plain auto& value) { get_bytes(&value, sizeof(value)); }

  void get(std::vector<double>& values) {
    size_of(values);
    get_bytes(values.data(), sizeof(double) * values.size());
  }

  std::istream& in_;
};

}  // namespace siadmm::io
