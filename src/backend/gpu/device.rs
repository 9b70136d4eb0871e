//! An open device. Every fault of wgpu's becomes an error here, and no wait is endless.

use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

use rayon::prelude::*;

use super::adapter::Adapter;
use super::traffic::Meter;
use crate::error::{Error, Result, catch_quietly};

/// Far beyond any healthy submission, even on a busy software driver that must compile first.
const PATIENCE: Duration = Duration::from_secs(120);

pub(super) type Submission = Option<wgpu::SubmissionIndex>;

/// Buffers that are bound together.
#[derive(Clone, Copy)]
pub(super) enum Group {
    /// One to read, and five to write.
    Tile,
    /// A round's orders and the inputs, to read. The first buffer of this group and of the next is bound at an offset.
    Orders,
    /// One to write, and one to read.
    Planned,
}

#[derive(Clone)]
pub(super) struct Device {
    pub handle: wgpu::Device,
    queue: wgpu::Queue,
    /// The first fault that wgpu reported.
    fault: Arc<OnceLock<String>>,
    /// By [`Group`].
    groups: [wgpu::BindGroupLayout; 3],
    pub patience: Duration,
    pub meter: Meter,
}

/// A download that has been asked for.
pub(super) struct Download {
    submission: Submission,
    buffer: wgpu::Buffer,
    bytes: u64,
    mapped: mpsc::Receiver<std::result::Result<(), wgpu::BufferAsyncError>>,
}

/// wgpu panics on some faults, such as a device that is lost during a wait, and the CPU may yet finish the run.
pub(super) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_quietly(work).unwrap_or_else(|message| Err(on_one_line(message.as_deref().unwrap_or("the driver failed"))))
}

fn on_one_line(fault: &str) -> Error {
    Error::machine(fault.split_whitespace().collect::<Vec<_>>().join(" "))
}

impl Device {
    /// Asks for wgpu's default limits and no more, so that every adapter runs the same way.
    pub fn open(adapter: &Adapter, handle: &wgpu::Adapter, meter: Meter) -> Result<Self> {
        let required_features =
            handle.features() & (wgpu::Features::SUBGROUP | wgpu::Features::MEMORY_DECORATION_COHERENT);
        let wanted = wgpu::DeviceDescriptor { required_features, ..Default::default() };
        let opened = pollster::block_on(handle.request_device(&wanted));
        let (handle, queue) = opened.map_err(|cause| Error::machine(cause).at(format!("opening {}", adapter.name)))?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        handle.on_uncaptured_error(Arc::new(move |error: wgpu::Error| _ = on_error.set(error.to_string())));
        handle.set_device_lost_callback(move |_, message| _ = on_loss.set(format!("the device was lost {message}")));
        let groups = [&[true, false, false, false, false, false][..], &[true, true], &[false, true]].map(|read_only| {
            let buffers = read_only.len();
            let entry = |(binding, &read_only)| wgpu::BindGroupLayoutEntry {
                binding,
                visibility: wgpu::ShaderStages::COMPUTE,
                ty: wgpu::BindingType::Buffer {
                    ty: wgpu::BufferBindingType::Storage { read_only },
                    has_dynamic_offset: binding == 0 && buffers == 2,
                    min_binding_size: None,
                },
                count: None,
            };
            let entries: Vec<_> = (0..).zip(read_only).map(entry).collect();
            handle.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries })
        });
        Ok(Self { handle, queue, fault, groups, patience: PATIENCE, meter })
    }

    pub fn check(&self) -> Result<()> {
        self.fault.get().map_or(Ok(()), |fault| Err(on_one_line(fault)))
    }

    /// `orders` says how the shader binds them.
    pub fn pipeline(&self, source: &str, orders: Group) -> Result<wgpu::ComputePipeline> {
        let descriptor = wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
        let module = self.handle.create_shader_module(descriptor);
        let bind_group_layouts = &[Some(&self.groups[Group::Tile as usize]), Some(&self.groups[orders as usize])];
        let layout = wgpu::PipelineLayoutDescriptor { label: None, bind_group_layouts, immediate_size: 0 };
        let pipeline = self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: Some(&self.handle.create_pipeline_layout(&layout)),
            module: &module,
            entry_point: Some("main"),
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        });
        self.check().map(|()| pipeline)
    }

    /// A buffer of zeros for the shaders.
    pub fn storage(&self, words: usize) -> wgpu::Buffer {
        use wgpu::BufferUsages as Usage;
        self.buffer(words, Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST)
    }

    /// A buffer for downloads.
    pub fn staging(&self, words: usize) -> wgpu::Buffer {
        self.buffer(words, wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST)
    }

    fn buffer(&self, words: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        let size = 4 * words.max(4) as u64;
        let descriptor = wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.meter.in_driver(|| self.handle.create_buffer(&descriptor))
    }

    pub fn upload(&self, words: &[u32]) -> wgpu::Buffer {
        let buffer = self.storage(words.len());
        self.write(&buffer, 0, words);
        buffer
    }

    /// A buffer of so many `words` for each item, which `fill` writes on all threads. They go straight to the driver's
    /// memory: all of them together would not stay in the cache.
    pub fn upload_each<T: Sync>(
        &self,
        items: &[T],
        words: usize,
        fill: impl Fn(&T, &mut [u32]) + Sync,
    ) -> wgpu::Buffer {
        let (buffer, bytes) = (self.storage(items.len() * words), 4 * (items.len() * words) as u64);
        self.meter.note(|traffic| traffic.bytes_up += bytes);
        // A failure is reported as a fault, which the next submission finds.
        if let Some(mut view) =
            wgpu::BufferSize::new(bytes).and_then(|size| self.queue.write_buffer_with(&buffer, 0, size))
        {
            let mut rest = view.slice(..);
            let parts: Vec<_> = items.iter().map_while(|item| Some((item, rest.split_off(..4 * words)?))).collect();
            parts.into_par_iter().for_each_init(Vec::new, |own, (item, mut part)| {
                self.meter.on_host(|| {
                    own.clear();
                    own.resize(words, 0);
                    fill(item, own);
                    part.copy_from_slice(bytemuck::cast_slice(own));
                });
            });
        }
        buffer
    }

    pub fn write(&self, buffer: &wgpu::Buffer, first: usize, words: &[u32]) {
        self.meter.note(|traffic| traffic.bytes_up += 4 * words.len() as u64);
        self.queue.write_buffer(buffer, 4 * first as u64, bytemuck::cast_slice(words));
    }

    pub fn bind_tile(&self, buffers: [&wgpu::Buffer; 6]) -> wgpu::BindGroup {
        self.bind(Group::Tile, buffers.map(wgpu::Buffer::as_entire_binding))
    }

    /// Binds so many `words` of the first buffer, from where a dispatch says, and all of the second.
    pub fn bind_pair(&self, group: Group, [first, second]: [&wgpu::Buffer; 2], words: usize) -> wgpu::BindGroup {
        let part = wgpu::BufferBinding { buffer: first, offset: 0, size: wgpu::BufferSize::new(4 * words as u64) };
        self.bind(group, [wgpu::BindingResource::Buffer(part), second.as_entire_binding()])
    }

    fn bind<const N: usize>(&self, group: Group, resources: [wgpu::BindingResource; N]) -> wgpu::BindGroup {
        let entries = (0..).zip(resources).map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource });
        let (layout, entries) = (&self.groups[group as usize], &entries.collect::<Vec<_>>());
        self.handle.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries })
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.handle.create_command_encoder(&Default::default())
    }

    pub fn submit(&self, encoder: wgpu::CommandEncoder) -> Result<Submission> {
        let commands = encoder.finish();
        self.check()?;
        let submission = self.meter.in_driver(|| self.queue.submit([commands]));
        self.check().map(|()| submission)
    }

    /// Asks for the first `words` of `staging`, once the submission is done.
    pub fn download(&self, submission: Submission, staging: &wgpu::Buffer, words: usize) -> Result<Download> {
        let (bytes, (sender, mapped)) = (4 * words as u64, mpsc::channel());
        self.meter.note(|traffic| traffic.bytes_down += bytes);
        staging.map_async(wgpu::MapMode::Read, ..bytes, move |result| _ = sender.send(result));
        self.check().map(|()| Download { submission, buffer: staging.clone(), bytes, mapped })
    }

    pub fn wait(&self, submission_index: Submission) -> Result<()> {
        let until = wgpu::PollType::Wait { submission_index, timeout: Some(self.patience) };
        if let Err(error) = self.meter.waiting(|| guarded(|| self.handle.poll(until).map_err(Error::machine))) {
            _ = self.fault.set(error.to_string());
            // Dropping a queue waits for its work, which a hung device never finishes.
            std::mem::forget(self.clone());
        }
        self.check()
    }

    /// Waits for a download, and has `take` read it where it lies.
    pub fn read<T>(&self, download: Download, take: impl FnOnce(&[u32]) -> Result<T>) -> Result<T> {
        self.wait(download.submission)?;
        download.mapped.recv_timeout(self.patience).map_err(Error::machine)?.map_err(Error::machine)?;
        let view = download.buffer.get_mapped_range(..download.bytes).map_err(Error::machine)?;
        let taken = take(bytemuck::cast_slice(&view));
        drop(view);
        download.buffer.unmap();
        taken
    }
}
