add_library(siadmm_cuda STATIC estimate.cpp plan.cpp presence.cpp)
target_link_libraries(siadmm_cuda PRIVATE siadmm_flags)
set_target_properties(siadmm_cuda PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  CUDA_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON)

if(NOT SIADMM_HAVE_CUDA)
  target_sources(siadmm_cuda PRIVATE absent.cpp)
  return()
endif()

set(own_kernels blocked_loop.cu gaussian_loop.cu sadm_loop.cu table_loop.cu dsa_loop.cu minibatch_loop.cu phases.cu
                phase_queue.cu drawn_table.cu row_loop.cu saga_loop.cu tape_loop.cu)
target_sources(siadmm_cuda PRIVATE backend.cpp blas.cpp runtime.cpp self_check.cpp moments.cu ${own_kernels})
target_sources(siadmm_cuda PRIVATE sparse.cu)
siadmm_set_architectures(siadmm_cuda)
set_target_properties(siadmm_cuda PROPERTIES CUDA_STANDARD 20 CUDA_RUNTIME_LIBRARY None)

# With the runtime linked statically and cuBLAS loaded on demand, the program starts on any machine.
target_link_libraries(siadmm_cuda PRIVATE siadmm_check CUDA::cudart_static ${CMAKE_DL_LIBS})
target_compile_definitions(siadmm_cuda PRIVATE CUDA_API_PER_THREAD_DEFAULT_STREAM=1 SIADMM_CUDA_LIBRARY_DIR="${CUDAToolkit_LIBRARY_DIR}")

# A spill, or any other use of local memory, is a warning, and so an error under SIADMM_WERROR.
set(nvcc_options --expt-relaxed-constexpr -Xfatbin=-compress-all -Xptxas=--warn-on-spills
                 -Xptxas=--warn-on-local-memory-usage $<$<BOOL:${SIADMM_WERROR}>:--Werror=all-warnings>)
target_compile_options(siadmm_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${nvcc_options}>")

# Each file would spend as long on the standard library's headers as on its kernels. CMake 3.25 has no unity builds of
# CUDA.
if(SIADMM_UNITY)
  list(TRANSFORM own_kernels REPLACE "(.+)" "#include \"kernels/cuda/\\1\"" OUTPUT_VARIABLE includes)
  list(JOIN includes "\n" includes)
  set_source_files_properties(${own_kernels} PROPERTIES HEADER_FILE_ONLY ON)
  set(own_kernels ${CMAKE_CURRENT_BINARY_DIR}/unity.cu)
  file(CONFIGURE OUTPUT ${own_kernels} CONTENT "${includes}\n")
  target_sources(siadmm_cuda PRIVATE ${own_kernels})
endif()

# These touch float32 alone: 2 ulp in a square root or a quotient, and no subnormals, take the branches out of
# Box-Muller.
set_source_files_properties(${own_kernels} PROPERTIES COMPILE_OPTIONS "--prec-sqrt=false;--prec-div=false;--ftz=true")
set_source_files_properties(moments.cu PROPERTIES COMPILE_OPTIONS --fmad=false)
